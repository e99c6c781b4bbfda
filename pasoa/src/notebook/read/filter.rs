//! Picks one experiment's rows from a file that holds several.

use super::cell::trimmed;
use super::grid::Record;
use super::headings::Headings;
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
