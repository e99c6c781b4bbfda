//! Finds the header and the separator.

use super::grid::{self, ALIGNED, Record};
use super::headings::Headings;
use super::sought::Sought;

/// The last is R's, and counts only between headings in quotation marks.
const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// The header must be among this many rows.
const MAX_TITLE_ROWS: usize = 200;

#[derive(Clone)]
pub(crate) struct Header {
    pub(crate) separator: u8,
    pub(crate) record: Record,
    /// With an empty one first, if the rows have names.
    pub(crate) headings: Headings,
    /// Whether each row starts with a name that has no heading, as R writes them.
    pub(crate) has_row_names: bool,
    /// The column of each of the model's scalars.
    pub(crate) places: Vec<usize>,
    /// Where the next table begins, if only this one is read.
    pub(crate) end: Option<usize>,
}

impl Header {
    /// The first row that names every scalar. Otherwise the line of the best try, and its fault.
    pub(crate) fn find(text: &str, sought: &Sought) -> Result<Self, (usize, String)> {
        let (separator, record) = likeliest(text, sought);
        // Spaces come last, since a title's words could pass for headings.
        Self::at(text, sought, separator, record).or_else(|fault| {
            let records =
                line_starts(text).filter_map(|start| grid::record_at(text, start, ALIGNED));
            let mut unmarked =
                records.filter(|record| !text[record.span.clone()].contains([',', ';', '|']));
            let header = unmarked.find_map(|record| Self::at(text, sought, ALIGNED, record).ok());
            header.filter(|header| header.lines_up(text)).ok_or(fault)
        })
    }

    fn at(
        text: &str,
        sought: &Sought,
        separator: u8,
        record: Record,
    ) -> Result<Self, (usize, String)> {
        let has_row_names = separator != ALIGNED && has_row_names(text, &record, separator);
        let headings = Headings::new(has_row_names.then_some("").into_iter().chain(&record.cells));
        let places = sought.places(&headings).map_err(|fault| (record.line, fault))?;
        Ok(Self { separator, record, headings, has_row_names, places, end: None })
    }

    /// Whether the next line, if there is one, has a cell for each heading.
    fn lines_up(&self, text: &str) -> bool {
        self.records(text).next().is_none_or(|next| next.cells.len() == self.headings.len())
    }

    /// The header of the table with this `number`, where this one's is 1.
    pub(super) fn of_table(
        self,
        text: &str,
        sought: &Sought,
        number: usize,
    ) -> Result<Self, (usize, String)> {
        let is_wordy =
            |record: &Record| self.own(record).any(|cell| cell.contains(char::is_alphabetic));
        let later = self.records(text).filter(is_wordy);
        let later = later.filter(|record| sought.places(&Headings::new(&record.cells)).is_ok());
        let records: Vec<Record> = [self.record.clone()].into_iter().chain(later).collect();
        let Some(record) = number.checked_sub(1).and_then(|index| records.get(index)) else {
            let fault = format!(
                "there is no table {number}; those with the model's columns count from 1 to {}",
                records.len()
            );
            return Err((self.record.line, fault));
        };
        let header = Self::at(text, sought, self.separator, record.clone())?;
        Ok(Self { end: records.get(number).map(|next| next.span.start), ..header })
    }

    /// The records of its table.
    pub(super) fn records<'t>(&self, text: &'t str) -> impl Iterator<Item = Record> + use<'t> {
        let table = &text[..self.end.unwrap_or(text.len())];
        grid::records_from(table, &self.record, self.separator).skip(1)
    }

    /// A row's cell for each of the model's scalars.
    pub(crate) fn own<'a>(&'a self, record: &'a Record) -> impl Iterator<Item = &'a str> {
        self.places.iter().map(|&place| record.cell(place))
    }
}

fn likeliest(text: &str, sought: &Sought) -> (u8, Record) {
    let mut best = (b',', Record { line: 1, span: 0..0, cells: csv::StringRecord::new() });
    let mut best_merit = (0, 0);
    for (separator, record) in candidates(text) {
        let headings = Headings::new(&record.cells);
        let matches = sought.among(&headings);
        if matches.is_literal {
            return (separator, record);
        }
        // Where nothing matches, the wordiest row is the one to show the user.
        let merit = (matches.found(), if matches.found() == 0 { headings.words() } else { 0 });
        if merit > best_merit {
            best = (separator, record);
            best_merit = merit;
        }
    }
    best
}

/// The first byte of each line that could be the header.
fn line_starts(text: &str) -> impl Iterator<Item = usize> {
    let starts = [0].into_iter().chain(text.match_indices(['\r', '\n']).map(|(at, _)| at + 1));
    starts.filter(|&start| !text[start..].starts_with(['\r', '\n'])).take(MAX_TITLE_ROWS)
}

/// Each line is read alone, so that a stray quote in a title swallows nothing.
fn candidates(text: &str) -> impl Iterator<Item = (u8, Record)> {
    SEPARATORS.into_iter().flat_map(move |separator| {
        let records =
            line_starts(text).filter_map(move |start| grid::record_at(text, start, separator));
        let is_possible =
            move |record: &Record| separator != b' ' || is_all_quoted(text, record, separator);
        records.filter(is_possible).map(move |record| (separator, record))
    })
}

fn is_all_quoted(text: &str, record: &Record, separator: u8) -> bool {
    !record.quoting(text, separator).contains(&false)
}

/// A cell too many is usually a slip. R's is told by its quotation marks: around the headings and
/// the row's name, but not around numbers.
fn has_row_names(text: &str, header: &Record, separator: u8) -> bool {
    let width = header.cells.len();
    let is_named = |row: Record| {
        let quoting = row.quoting(text, separator);
        row.cells.len() == width + 1 && quoting[0] && quoting.contains(&false)
    };
    let mut rows = grid::records_from(text, header, separator).skip(1);
    let is_long =
        |row: &Record| !row.cell(width).is_empty() && !text[row.span.clone()].starts_with('#');
    is_all_quoted(text, header, separator) && rows.find(is_long).is_some_and(is_named)
}
