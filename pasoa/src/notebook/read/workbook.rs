//! A spreadsheet program's own file, as text for the CSV reader.

use std::io::Cursor;
use std::path::Path;

use calamine::{Data, Range, Reader};

use crate::notebook::write::style::number;
use crate::text::csv_quoted;

const ENDINGS: [&str; 5] = ["xlsx", "xlsm", "xlsb", "xls", "ods"];

pub(crate) struct Sheet {
    pub(crate) name: String,
    /// Separated by tabs. Lines and columns have the numbers that they have in the sheet.
    pub(crate) text: String,
}

pub(crate) fn is_named_as_one(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

/// Formulas count with the values that were saved for them.
pub(super) fn sheets(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    let read = || -> Result<_, calamine::Error> {
        let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))?;
        let names = workbook.sheet_names();
        let sheet =
            |name: String| Ok(Sheet { text: as_text(&workbook.worksheet_range(&name)?), name });
        names.into_iter().map(sheet).collect()
    };
    match std::panic::catch_unwind(read) {
        Ok(outcome) => outcome.map_err(|error| error.to_string()),
        Err(_) => Err("it is damaged".into()),
    }
}

fn as_text(range: &Range<Data>) -> String {
    let (top, left) = range.start().unwrap_or_default();
    let mut text = "\n".repeat(top as usize);
    for row in range.rows() {
        text += &"\t".repeat(left as usize);
        text += &row.iter().map(cell).collect::<Vec<_>>().join("\t");
        text.push('\n');
    }
    text
}

fn cell(data: &Data) -> String {
    match data {
        Data::Float(value) => number(*value),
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
        other => {
            let text = other.to_string().replace(char::is_control, " ");
            if text.contains('"') { csv_quoted(&text) } else { text }
        }
    }
}
