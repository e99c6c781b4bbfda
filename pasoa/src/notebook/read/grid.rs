//! Splits text into cells.

use std::ops::Range;

use super::cell::trimmed;

/// In the place of a separator, for columns that are lined up by any number of spaces.
pub(crate) const ALIGNED: u8 = 0;

/// What is written between cells.
pub(crate) fn mark(separator: u8) -> u8 {
    if separator == ALIGNED { b' ' } else { separator }
}

#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) line: usize,
    /// Its place in the text, without line ends.
    pub(crate) span: Range<usize>,
    pub(crate) cells: csv::StringRecord,
}

impl Record {
    /// Empty beyond the last one.
    pub(crate) fn cell(&self, place: usize) -> &str {
        trimmed(self.cells.get(place).unwrap_or_default())
    }

    /// Whether each cell is in quotation marks.
    pub(crate) fn quoting(&self, text: &str, separator: u8) -> Vec<bool> {
        let mut is_inside = false;
        let ends_cell = |&byte: &u8| {
            is_inside ^= byte == b'"';
            byte == separator && !is_inside
        };
        let cells =
            text[self.span.clone()].trim_start_matches('\u{feff}').as_bytes().split(ends_cell);
        cells.map(|cell| cell.starts_with(b"\"")).collect()
    }
}

/// The record that starts at this byte.
pub(super) fn record_at(text: &str, start: usize, separator: u8) -> Option<Record> {
    records(text, start, separator, Known { byte: 0, line: 1 }).next()
}

/// `first` as it now reads, and the records after it.
pub(crate) fn records_from<'t>(
    text: &'t str,
    first: &Record,
    separator: u8,
) -> impl Iterator<Item = Record> + use<'t> {
    records(text, first.span.start, separator, Known { byte: first.span.start, line: first.line })
}

/// A place in the text whose line is known.
struct Known {
    byte: usize,
    line: usize,
}

/// The records of `text` from byte `from` on.
fn records(
    text: &str,
    from: usize,
    separator: u8,
    mut known: Known,
) -> impl Iterator<Item = Record> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(mark(separator))
        .from_reader(&text.as_bytes()[from..]);
    let mut end = from;
    std::iter::from_fn(move || {
        let mut cells = csv::StringRecord::new();
        // Text in memory, split at ASCII marks into rows of any length, can't fail to read.
        reader.read_record(&mut cells).ok().filter(|&more| more)?;
        if separator == ALIGNED {
            // NumPy and gnuplot put a `#` before the headings, which is no column.
            cells = cells
                .iter()
                .filter(|cell| !cell.is_empty())
                .skip_while(|&cell| cell == "#")
                .collect();
        }
        let next = from + reader.position().byte() as usize;
        let rest = text.get(end..next)?.trim_start_matches(['\r', '\n']);
        let start = next - rest.len();
        let passed = &text[known.byte..start];
        let line =
            known.line + passed.matches(['\r', '\n']).count() - passed.matches("\r\n").count();
        known = Known { byte: start, line };
        end = next;
        Some(Record { line, span: start..start + rest.trim_end_matches(['\r', '\n']).len(), cells })
    })
}
