//! A spreadsheet program's own file, as text for the CSV reader.
//!
//! Only the cells that are filled are held, so one stray cell in a far corner costs next to nothing.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};
use std::path::Path;

use calamine::{Data, Range, Reader, SheetType, SheetVisible, Sheets};
use zip::ZipArchive;

use super::cell::UNSAVED;
use super::formulas::is_total;
use crate::model::duration::MILLISECONDS_PER_DAY;
use crate::notebook::write::style::number;
use crate::text::csv_quoted;

const ENDINGS: [&str; 5] = ["xlsx", "xlsm", "xlsb", "xls", "ods"];
/// A workbook may unpack to so many megabytes, and so may the text of its sheets.
const MOST_MEGABYTES: usize = 512;
const MOST_BYTES: usize = MOST_MEGABYTES << 20;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;
/// By their line, which counts from 1, and their place, which counts from 0.
type Cells<T> = BTreeMap<(usize, usize), T>;

/// What a sheet's text does not show.
pub(crate) struct Sheet {
    pub(crate) name: String,
    pub(crate) is_hidden: bool,
    /// The cells in its longest row.
    pub(crate) width: usize,
    /// The formulas that sum up the cells above them.
    pub(crate) totals: Cells<String>,
}

#[derive(Default)]
struct Filled {
    values: Cells<Data>,
    formulas: Cells<String>,
}

pub(crate) fn is_named_as_one(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

/// Each comes with its text, which is separated by tabs. Lines and columns have the numbers that
/// they have in the sheet, and formulas the values that were saved for them.
pub(super) fn sheets(bytes: &[u8]) -> Result<Vec<(Sheet, String)>, String> {
    let outcome = std::panic::catch_unwind(|| read(bytes).map_err(|error| error.to_string()));
    outcome.unwrap_or_else(|_| Err("it is damaged".into()))
}

fn read(bytes: &[u8]) -> Outcome<Vec<(Sheet, String)>> {
    let mut is_uncalculated = false;
    if let Ok(mut archive) = ZipArchive::new(Cursor::new(bytes)) {
        check_size(&mut archive)?;
        is_uncalculated = asks_for_calculation(&mut archive);
    }
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    let mut room = MOST_BYTES;
    for about in workbook.sheets_metadata().to_vec() {
        if about.typ != SheetType::WorkSheet {
            continue;
        }
        let mut filled = Filled::read(&mut workbook, &about.name)?;
        filled.mark_unsaved(is_uncalculated);
        let text = as_text(&filled.values, room)?;
        room = room.saturating_sub(text.len());
        let width = filled.values.keys().map(|(_, place)| place + 1).max().unwrap_or(0);
        let mut totals = filled.formulas;
        totals.retain(|&(line, place), formula| is_total(formula, line, place));
        let is_hidden = about.visible != SheetVisible::Visible;
        sheets.push((Sheet { name: about.name, is_hidden, width, totals }, text));
    }
    Ok(sheets)
}

fn too_large() -> Box<dyn std::error::Error> {
    format!("it unpacks to more than the limit of {MOST_MEGABYTES} MB").into()
}

/// The parts are really unpacked, since the sizes that they declare may be false.
fn check_size(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Outcome<()> {
    let mut room = MOST_BYTES as u64;
    for index in 0..archive.len() {
        // A damaged part is an error only if it is needed, which the reader finds out.
        let Ok(part) = archive.by_index(index) else { continue };
        let mut limited = part.take(room + 1);
        let _ = io::copy(&mut limited, &mut io::sink());
        room = limited.limit().checked_sub(1).ok_or_else(too_large)?;
    }
    Ok(())
}

/// Libraries that write formulas without working them out set this flag.
fn asks_for_calculation(archive: &mut ZipArchive<Cursor<&[u8]>>) -> bool {
    let text =
        archive.by_name("xl/workbook.xml").ok().and_then(|part| io::read_to_string(part).ok());
    text.is_some_and(|text| {
        ["1", "true"].iter().any(|yes| text.contains(&format!("fullCalcOnLoad=\"{yes}\"")))
    })
}

fn position((row, column): (u32, u32)) -> (usize, usize) {
    (row as usize + 1, column as usize)
}

fn used_cells<T: calamine::CellType>(range: &Range<T>) -> Cells<T> {
    let (top, left) = position(range.start().unwrap_or_default());
    range
        .used_cells()
        .map(|(row, column, cell)| ((top + row, left + column), cell.clone()))
        .collect()
}

impl Filled {
    fn read(workbook: &mut Sheets<Cursor<&[u8]>>, name: &str) -> Outcome<Self> {
        let mut filled = Self::default();
        match workbook {
            Sheets::Xlsx(workbook) => {
                let mut reader = workbook.worksheet_cells_reader(name)?;
                while let Some(cell) = reader.next_cell_with_formula()? {
                    filled
                        .formulas
                        .extend(cell.formula.map(|formula| (position(cell.pos), formula)));
                    filled.add(cell.pos, cell.value.into());
                }
            }
            Sheets::Xlsb(workbook) => {
                let mut reader = workbook.worksheet_cells_reader(name)?;
                while let Some(cell) = reader.next_cell()? {
                    filled.add(cell.get_position(), cell.get_value().clone().into());
                }
            }
            // The readers of the other formats give only whole rectangles.
            _ => {
                filled.values = used_cells(&workbook.worksheet_range(name)?);
                filled.formulas = used_cells(&workbook.worksheet_formula(name).unwrap_or_default());
            }
        }
        Ok(filled)
    }

    fn add(&mut self, row_and_column: (u32, u32), value: Data) {
        if value != Data::Empty {
            self.values.insert(position(row_and_column), value);
        }
    }

    /// A library leaves a formula's value out, or saves 0 for every one. A spreadsheet program may
    /// leave out only a result that is empty text.
    fn mark_unsaved(&mut self, is_uncalculated: bool) {
        let is_nought = |cell| {
            self.values.get(cell).is_none_or(|value| ["", "0"].contains(&&*value.to_string()))
        };
        let are_placeholders = is_uncalculated && self.formulas.keys().all(is_nought);
        for (cell, formula) in &self.formulas {
            if are_placeholders || !(self.values.contains_key(cell) || formula.contains("\"\"")) {
                self.values.insert(*cell, Data::String(UNSAVED.into()));
            }
        }
    }
}

/// It is refused if it would take more bytes than there is `room` for.
fn as_text(values: &Cells<Data>, room: usize) -> Outcome<String> {
    let mut text = String::new();
    let mut last = (1, 0);
    for (&(line, place), value) in values {
        let shown = shown(value);
        if shown.trim().is_empty() {
            continue;
        }
        let line_ends = line - last.0;
        let tabs = if line_ends > 0 { place } else { place - last.1 };
        if text.len() + line_ends + tabs + shown.len() > room {
            return Err(too_large());
        }
        // A line with no tab would look like a whole row that was pasted into one cell.
        if line_ends > 0 && !text.is_empty() {
            text.push('\t');
        }
        text += &"\n".repeat(line_ends);
        text += &"\t".repeat(tabs);
        text += &shown;
        last = (line, place);
    }
    Ok(text + "\t\n")
}

fn shown(data: &Data) -> String {
    match data {
        Data::Float(value) => number(*value),
        Data::Bool(truth) => truth.to_string().to_uppercase(),
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => clock(time.as_f64()),
        // Its day count must not pass for a measurement, since it is often a number typed amiss.
        Data::DateTime(moment) => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            let date = format!("{year}-{month:02}-{day:02}");
            if moment.as_f64().fract() == 0.0 {
                date
            } else {
                format!("{date} {hour:02}:{minute:02}:{second:02}")
            }
        }
        // OpenDocument writes `PT09H30M00S`.
        Data::DurationIso(text) => text.replace("PT", "").replace(['H', 'M'], ":").replace('S', ""),
        other => one_cell(&other.to_string()),
    }
}

/// Text that takes up just one cell between tabs.
pub(super) fn one_cell(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    if text.contains('"') { csv_quoted(&text) } else { text }
}

/// So many `days` as hours, minutes and seconds, to the millisecond as a spreadsheet has them.
fn clock(days: f64) -> String {
    let milliseconds = (days.abs() * MILLISECONDS_PER_DAY).round() as u64;
    let seconds = milliseconds / 1000;
    let sign = if days < 0.0 { "-" } else { "" };
    let whole = format!("{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    match milliseconds % 1000 {
        0 => whole,
        rest => format!("{whole}.{rest:03}"),
    }
}
