//! Looks over all of a file's rows, for what no line shows alone.

use std::collections::BTreeSet;

use super::cell;
use super::contents::{Contents, Format};
use super::grid::Record;
use super::headings::key;
use super::lines::Line;
use super::remark::{Placed, Remark};
use super::summaries::{self, Verdict};
use crate::model::Compiled;
use crate::model::duration::is_unit_of_time;
use crate::warning::WarningDetail;

/// Further remarks of one kind are only counted, and further values are not listed.
const MAX_ALIKE: usize = 8;

impl Contents {
    /// Drops the summaries, and remarks on every row that may not have been read as it was meant.
    pub(crate) fn review(&mut self, model: &Compiled, left_out: &[(Line, Record)]) {
        self.drop_totals();
        self.drop_summaries(model);
        self.review_tables(left_out);
        self.review_unheaded();
        self.review_units(model);
        self.review_comments(left_out);
        self.review_selection(left_out);
        self.review_numbers();
    }

    pub(crate) fn remark(&mut self, line: usize, place: Option<usize>, remark: Remark) {
        self.remarks.push(Placed { line, place, remark });
    }

    /// A row is no measurement if one of the model's cells is a formula over the cells above it.
    fn drop_totals(&mut self) {
        let Format::Sheet(sheet) = &self.format else { return };
        let Self { records, remarks, header, .. } = self;
        records.retain(|record| {
            let line = record.line;
            let total = header
                .places
                .iter()
                .find_map(|&place| Some((place, sheet.totals.get(&(line, place))?)));
            remarks.extend(total.map(|(place, formula)| Placed {
                line,
                place: Some(place),
                remark: Remark::Total(formula.clone()),
            }));
            total.is_none()
        });
    }

    fn review_tables(&mut self, left_out: &[(Line, Record)]) {
        let keys = |record: &Record| -> Vec<String> {
            record.cells.iter().map(key).filter(|key| !key.is_empty()).collect()
        };
        let first = keys(&self.header.record);
        let headers = left_out.iter().filter(|(line, _)| *line == Line::Header);
        for (number, (_, record)) in (2..).zip(headers) {
            if keys(record) != first {
                self.remark(record.line, None, Remark::OtherTable(number));
            }
        }
    }

    /// Columns before the model's are left alone, since row numbers go there.
    fn review_unheaded(&mut self) {
        let headings = &self.header.headings;
        let first = self.header.places.iter().copied().min().unwrap_or(0);
        let mut places = BTreeSet::new();
        for record in &self.records {
            let unheaded = (first..record.cells.len().min(headings.len()))
                .filter(|&place| headings.text(place).is_empty());
            places.extend(unheaded.filter(|&place| {
                record.cell(place).replace(',', ".").parse().is_ok_and(f64::is_finite)
            }));
        }
        if !places.is_empty() {
            let places = places.into_iter().take(MAX_ALIKE).collect();
            self.remark(self.header.record.line, None, Remark::Unheaded(places));
        }
    }

    fn review_units(&mut self, model: &Compiled) {
        for (place, field) in self.header.places.clone().into_iter().zip(model.row_scalars()) {
            let Some(wanted) = field.unit.as_deref().filter(|unit| is_unit_of_time(unit)) else {
                continue;
            };
            let found = self.header.headings.unit(place);
            let is_plain = |record: &Record| !record.cell(place).contains(':');
            if is_unit_of_time(found) && found != wanted && self.records.iter().any(is_plain) {
                self.remark(
                    self.header.record.line,
                    Some(place),
                    Remark::OtherUnit(wanted.to_owned()),
                );
            }
        }
    }

    fn drop_summaries(&mut self, model: &Compiled) {
        let fields: Vec<_> = model.row_scalars().collect();
        let labelled = summaries::find(&self.records, &self.header, &self.filter, &fields);
        self.has_labels = !labelled.is_empty();
        let mut skipped = BTreeSet::new();
        for labels in labelled.chunk_by(|a, b| a.index == b.index) {
            let with =
                |verdict: Verdict| labels.iter().find(|label| label.verdict == Some(verdict));
            let record = &self.records[labels[0].index];
            let line = record.line;
            if let Some(label) = with(Verdict::Summary) {
                skipped.insert(record.span.start);
                self.remark(line, None, Remark::Summary(record.cell(label.place).to_owned()));
            } else if let Some(label) = with(Verdict::Suspect) {
                self.remark(
                    line,
                    None,
                    Remark::SuspectedSummary(record.cell(label.place).to_owned()),
                );
            }
        }
        self.records.retain(|record| !skipped.contains(&record.span.start));
    }

    /// A `#` in the first column may comment a row out, or may be part of every row's label.
    fn review_comments(&mut self, left_out: &[(Line, Record)]) {
        let is_hashed = |record: &&Record| {
            self.text[record.span.clone()].starts_with('#') && !cell::is_missing(record.cell(0))
        };
        let labelled = || self.records.iter().filter(|record| !record.cell(0).is_empty());
        let hashed: Vec<usize> = labelled().filter(is_hashed).map(|record| record.line).collect();
        let has_plain_labels = labelled().count() > hashed.len();
        self.has_labels |= !hashed.is_empty();
        if has_plain_labels {
            hashed.into_iter().for_each(|line| self.remark(line, None, Remark::SuspectedComment));
            return;
        }
        for (line, record) in left_out {
            if *line == Line::CommentedRow && record.cell(0) != "#" {
                self.remark(record.line, None, Remark::AllCommented);
            }
        }
    }

    fn review_selection(&mut self, left_out: &[(Line, Record)]) {
        let unselected = || {
            left_out.iter().filter(|(line, _)| *line == Line::Unselected).map(|(_, record)| record)
        };
        for record in unselected() {
            if let Some(place) = self.filter.near_miss(record) {
                self.remark(
                    record.line,
                    Some(place),
                    Remark::NearlySelected(record.cell(place).to_owned()),
                );
            }
        }
        let failed = unselected().next().and_then(|record| self.filter.failures(record).next());
        if let Some(place) = failed.map(|failed| failed.place).filter(|_| self.records.is_empty()) {
            let values: BTreeSet<&str> = unselected().map(|record| record.cell(place)).collect();
            let values = values.into_iter().take(MAX_ALIKE).map(str::to_owned).collect();
            self.remark(self.header.record.line, Some(place), Remark::NoneSelected(values));
        }
    }

    fn review_numbers(&mut self) {
        for record in &self.records {
            for &place in &self.header.places {
                if self.style.decimals.doubts(record.cell(place)) {
                    let remark = Remark::Thousands(record.cell(place).to_owned());
                    self.remarks.push(Placed { line: record.line, place: Some(place), remark });
                }
            }
        }
    }

    /// The remarks, each with its place.
    pub(crate) fn warnings(&self) -> Vec<WarningDetail> {
        let kind = |placed: &Placed| std::mem::discriminant(&placed.remark);
        let mut warnings = Vec::new();
        let mut kinds = Vec::new();
        for first in &self.remarks {
            if kinds.contains(&kind(first)) {
                continue;
            }
            kinds.push(kind(first));
            let alike: Vec<&Placed> =
                self.remarks.iter().filter(|other| kind(other) == kind(first)).collect();
            for (index, Placed { line, place, remark }) in alike.iter().take(MAX_ALIKE).enumerate()
            {
                let more = match alike.len().saturating_sub(MAX_ALIKE) {
                    more @ 1.. if index + 1 == MAX_ALIKE => format!(" (and {more} more like it)"),
                    _ => String::new(),
                };
                warnings.push(WarningDetail::notebook(
                    &self.place_name(*line, *place),
                    format!("{remark}{more}"),
                ));
            }
        }
        warnings
    }
}
