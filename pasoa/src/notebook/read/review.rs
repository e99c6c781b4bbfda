//! Looks over all of a file's rows, for what no line shows alone.

use std::collections::BTreeSet;

use super::cell;
use super::contents::Contents;
use super::grid::Record;
use super::lines::Line;
use super::remark::{Placed, Remark};
use super::summaries::{self, Verdict};
use crate::model::Compiled;
use crate::warning::WarningDetail;

/// Further remarks of one kind are only counted, and further values are not listed.
const MAX_ALIKE: usize = 8;

impl Contents {
    /// Drops the summaries, and remarks on every row that may not have been read as it was meant.
    pub(crate) fn review(&mut self, model: &Compiled, left_out: &[(Line, Record)]) {
        self.drop_summaries(model);
        self.review_comments(left_out);
        self.review_selection(left_out);
        self.review_numbers();
    }

    pub(crate) fn remark(&mut self, line: usize, place: Option<usize>, remark: Remark) {
        self.remarks.push(Placed { line, place, remark });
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
