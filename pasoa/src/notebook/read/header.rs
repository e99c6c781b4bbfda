//! Finds the header and the separator.

use super::grid::{self, Record};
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
}

impl Header {
    /// The first row that names every scalar. Otherwise the line of the best try, and its fault.
    pub(crate) fn find(text: &str, sought: &Sought) -> Result<Self, (usize, String)> {
        let (separator, record) = likeliest(text, sought);
        let has_row_names = has_row_names(text, &record, separator);
        let headings = Headings::new(has_row_names.then_some("").into_iter().chain(&record.cells));
        let places = sought.places(&headings).map_err(|fault| (record.line, fault))?;
        Ok(Self { separator, record, headings, has_row_names, places })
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

/// Each line is read alone, so that a stray quote in a title swallows nothing.
fn candidates(text: &str) -> impl Iterator<Item = (u8, Record)> {
    let starts = [0].into_iter().chain(text.match_indices(['\r', '\n']).map(|(at, _)| at + 1));
    let starts =
        starts.filter(|&start| !text[start..].starts_with(['\r', '\n'])).take(MAX_TITLE_ROWS);
    SEPARATORS.into_iter().flat_map(move |separator| {
        let records =
            starts.clone().filter_map(move |start| grid::record_at(text, start, separator));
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
