//! Picks one experiment's rows from a file that holds several.

use std::collections::BTreeSet;

use super::cell::trimmed;
use super::grid::Record;
use super::headings::Headings;
use crate::model::duration::milliseconds;
use crate::text::quoted;

/// A row must meet every condition.
#[derive(Clone)]
pub(crate) struct Filter(pub(crate) Vec<Condition>);

#[derive(Clone)]
pub(crate) struct Condition {
    pub(crate) place: usize,
    /// Any of them will do.
    pub(crate) values: Vec<String>,
}

/// pandas and spreadsheets may write the label 7 as 7.0.
fn label(cell: &str) -> &str {
    let cell = trimmed(cell);
    let whole = cell.strip_suffix(".0").or(cell.strip_suffix(",0"));
    whole.filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(cell)
}

/// Whether a spreadsheet could show a `cell`'s value as `shown`.
fn may_show_as(cell: &str, shown: &str) -> bool {
    let clocks = [shown.to_owned(), format!("{shown}:00"), format!("0:{shown}")];
    let is_same_time = |time: f64| clocks.iter().any(|clock| milliseconds(clock) == Some(time));
    let is_truth = ["true", "false"].iter().any(|word| word.eq_ignore_ascii_case(cell));
    cell.parse::<f64>().is_ok_and(|number| shown.parse() == Ok(number))
        || milliseconds(cell).is_some_and(is_same_time)
        || (is_truth && cell.eq_ignore_ascii_case(shown))
}

impl Condition {
    pub(crate) fn admits(&self, cell: &str) -> bool {
        self.values.iter().any(|value| label(value) == label(cell))
    }

    /// Whether a cell is empty, or differs only in its case or in how a number is written.
    fn nearly_admits(&self, cell: &str) -> bool {
        let is_near = |value: &String| {
            let is_same_number =
                value.parse::<f64>().is_ok_and(|number| cell.parse() == Ok(number));
            is_same_number || value.to_lowercase() == cell.to_lowercase()
        };
        cell.is_empty() || self.values.iter().any(is_near)
    }
}

impl Filter {
    /// From headings and their values.
    pub(crate) fn new(pairs: &[(String, String)], headings: &Headings) -> Result<Self, String> {
        let mut conditions: Vec<Condition> = Vec::new();
        for (heading, value) in pairs {
            let [place] = headings.named(heading)[..] else {
                return Err(format!(
                    "there must be one column {} to choose rows by\n{}",
                    quoted(heading),
                    headings.listed()
                ));
            };
            match conditions.iter_mut().find(|condition| condition.place == place) {
                Some(condition) if condition.admits(value) => {}
                Some(condition) => condition.values.push(value.clone()),
                None => conditions.push(Condition { place, values: vec![value.clone()] }),
            }
        }
        Ok(Self(conditions))
    }

    /// Workbooks and data frames hold values, and not how they were written. So a wanted value
    /// that no cell has as its text also stands for the cells that could be shown that way.
    pub(super) fn allow_for_formats(&mut self, records: &[Record]) {
        for Condition { place, values } in &mut self.0 {
            let cells: BTreeSet<&str> = records.iter().map(|record| record.cell(*place)).collect();
            let absent: Vec<String> =
                values.iter().filter(|value| !cells.contains(value.as_str())).cloned().collect();
            let alike = cells
                .into_iter()
                .filter(|cell| absent.iter().any(|shown| may_show_as(cell, shown)));
            values.extend(alike.map(str::to_owned));
        }
    }

    pub(crate) fn reads(&self, place: usize) -> bool {
        self.0.iter().any(|condition| condition.place == place)
    }

    /// The columns in which a row fails.
    pub(super) fn failures<'a>(
        &'a self,
        record: &'a Record,
    ) -> impl Iterator<Item = &'a Condition> {
        self.0.iter().filter(|condition| !condition.admits(record.cell(condition.place)))
    }

    /// For a row that was probably meant to count, the column that keeps it out.
    pub(super) fn near_miss(&self, record: &Record) -> Option<usize> {
        let is_near =
            self.failures(record).all(|failed| failed.nearly_admits(record.cell(failed.place)));
        self.failures(record).next().filter(|_| is_near).map(|failed| failed.place)
    }
}
