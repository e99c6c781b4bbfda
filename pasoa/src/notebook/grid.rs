//! Splits text into cells, and finds the header and the separator.

use std::ops::Range;

use super::cell::trimmed;
use crate::text::quoted;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The header must be among this many rows.
const MAX_TITLE_ROWS: usize = 200;

#[derive(Clone)]
pub(super) struct Record {
    pub(super) line: usize,
    /// Its place in the text, without line ends.
    pub(super) span: Range<usize>,
    pub(super) cells: csv::StringRecord,
}

pub(super) fn records_after<'t>(
    text: &'t str,
    previous: &Record,
    separator: u8,
) -> impl Iterator<Item = Record> + use<'t> {
    records(
        text,
        previous.span.end,
        separator,
        Known { byte: previous.span.start, line: previous.line },
    )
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
        .delimiter(separator)
        .from_reader(&text.as_bytes()[from..]);
    let mut end = from;
    std::iter::from_fn(move || {
        let mut cells = csv::StringRecord::new();
        // Text in memory, split at ASCII marks into rows of any length, can't fail to read.
        reader.read_record(&mut cells).ok().filter(|&more| more)?;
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

/// A heading without case or spaces.
pub(super) fn key(heading: &str) -> String {
    // The second form is a UTF-8 byte-order mark, read in a code page.
    let heading = trimmed(heading).trim_start_matches("\u{ef}\u{bb}\u{bf}");
    heading
        .chars()
        .filter(|c| !c.is_whitespace() && *c != '_')
        .flat_map(char::to_lowercase)
        .collect()
}

/// The columns that `name` heads. An exact match wins, so `t` and `T` can both be fields.
pub(super) fn columns_named(header: &csv::StringRecord, name: &str) -> Vec<usize> {
    let matching = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..header.len()).filter(|&column| test(&header[column])).collect()
    };
    let exact = matching(&|heading| trimmed(heading) == name);
    let wanted = key(name);
    if exact.is_empty() { matching(&|heading| key(heading) == wanted) } else { exact }
}

#[derive(Clone)]
pub(super) struct Header {
    pub(super) separator: u8,
    pub(super) record: Record,
    /// The column of each of the model's scalars.
    pub(super) places: Vec<usize>,
}

impl Header {
    /// The first row that names every scalar. Otherwise the line of the best try, and its fault.
    pub(super) fn find(text: &str, names: &[&str]) -> Result<Self, (usize, String)> {
        let mut best: Option<(usize, u8, Record)> = None;
        for separator in SEPARATORS {
            // Each line is read alone, so that a stray quote in a title swallows nothing.
            let starts =
                [0].into_iter().chain(text.match_indices(['\r', '\n']).map(|(at, _)| at + 1));
            for start in starts
                .filter(|&start| !text[start..].starts_with(['\r', '\n']))
                .take(MAX_TITLE_ROWS)
            {
                let top = Known { byte: 0, line: 1 };
                let Some(record) = records(text, start, separator, top).next() else { break };
                let found = names
                    .iter()
                    .filter(|name| !columns_named(&record.cells, name).is_empty())
                    .count();
                if best.as_ref().is_none_or(|best| found > best.0) {
                    best = Some((found, separator, record));
                }
                if best.as_ref().is_some_and(|best| best.0 == names.len()) {
                    break;
                }
            }
        }
        let expected = names.join(",");
        let Some((1.., separator, record)) = best else {
            return Err((1, format!("no header was found; it should be {expected}")));
        };
        let mut places = Vec::new();
        for name in names {
            let fault = match columns_named(&record.cells, name)[..] {
                [place] if !places.contains(&place) => {
                    places.push(place);
                    continue;
                }
                [first, second, ..] => format!(
                    "columns {} and {} are both headed {}; rename one",
                    first + 1,
                    second + 1,
                    quoted(name)
                ),
                _ => format!("there is no column {}; the header needs {expected}", quoted(name)),
            };
            return Err((record.line, fault));
        }
        Ok(Self { separator, record, places })
    }
}
