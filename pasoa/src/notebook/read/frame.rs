//! Named columns in memory, such as a data frame's. They are written out as text, so that every rule
//! for a file holds for them too.

use std::sync::Arc;

use serde_json::Value;

use super::contents::{Contents, Format};
use super::headings::key;
use super::workbook::one_cell;
use crate::error::{Error, Result};
use crate::model::{Compiled, Field, PENDING_MARK, Row, is_absent};
use crate::notebook::source::Notebook;
use crate::notebook::write::style::number;
use crate::warning::WarningDetail;

/// What pandas calls a column that has no heading, before its number.
const UNNAMED: &str = "Unnamed: ";

struct Column {
    heading: String,
    /// `None` if it was not given as a list.
    cells: Option<Vec<String>>,
}

/// The rows of a `frame`, and the remarks on how they were read. The `source` says which columns and
/// rows to take. An array may have one column, or one for each scalar.
pub(crate) fn read_frame(
    model: &Compiled,
    source: Notebook,
    frame: &Value,
) -> Result<(Vec<Row>, Vec<WarningDetail>)> {
    let Some(frame) = frame.as_object() else {
        return Err(Error::Data("the rows must be given as columns, each under its name".into()));
    };
    let columns: Vec<Column> = frame
        .iter()
        .flat_map(|(name, cells)| columns(array_field(model, &source, name), name, cells))
        .collect();
    let count =
        columns.iter().filter_map(|column| column.cells.as_ref()).map(Vec::len).max().unwrap_or(0);
    let mut text: String = columns.iter().map(|column| one_cell(&column.heading) + "\t").collect();
    for row in 0..count {
        text.push('\n');
        for column in &columns {
            text +=
                column.cells.as_ref().and_then(|cells| cells.get(row)).map_or("", String::as_str);
            text.push('\t');
        }
    }
    let contents = Contents::parse(model, &Arc::new(source), Format::Frame(count), text)?;
    check_lengths(contents.header.places.iter().filter_map(|&place| columns.get(place)))?;
    Ok((contents.rows(model)?, contents.warnings()))
}

/// The array that a column of this `name` would hold whole.
fn array_field<'m>(model: &'m Compiled, source: &Notebook, name: &str) -> Option<&'m Field> {
    model.row_fields().filter(|field| !field.shape.is_empty()).find(|field| {
        let mapped = source.columns.iter().filter(|(own, _)| *own == field.name);
        let mut headings =
            mapped.map(|(_, heading)| &**heading).chain([field.heading(), &field.name]);
        headings.any(|heading| key(heading) == key(name))
    })
}

/// One column, or one for each scalar of an array `field`.
fn columns(field: Option<&Field>, name: &str, cells: &Value) -> Vec<Column> {
    let name = if name.starts_with(UNNAMED) { "" } else { name };
    let headings = field.map_or_else(|| vec![name.to_owned()], |field| field.names_under(name));
    let shape = field.map_or(&[][..], |field| &field.shape);
    let rows: Option<Vec<Vec<String>>> =
        cells.as_array().map(|cells| cells.iter().map(|cell| scalars(cell, shape)).collect());
    let column = |(index, heading): (usize, String)| {
        let cells = rows.as_ref().map(|rows| rows.iter().map(|row| row[index].clone()).collect());
        Column { heading, cells }
    };
    headings.into_iter().enumerate().map(column).collect()
}

/// The text of each scalar in a `cell` that should have this `shape`.
fn scalars(cell: &Value, shape: &[usize]) -> Vec<String> {
    let for_all = |text: String| vec![text; shape.iter().product()];
    match (cell, shape) {
        _ if is_absent(cell) => for_all(String::new()),
        _ if cell == PENDING_MARK => for_all(PENDING_MARK.into()),
        (Value::Array(items), [len, inner @ ..]) if items.len() == *len => {
            items.iter().flat_map(|item| scalars(item, inner)).collect()
        }
        (_, [1, inner @ ..]) => scalars(cell, inner),
        (_, [len, ..]) => for_all(one_cell(&format!("{cell} for {len} values"))),
        (Value::String(text), []) => vec![one_cell(text)],
        (Value::Number(real), []) if real.is_f64() => {
            vec![number(real.as_f64().unwrap_or(f64::NAN))]
        }
        (other, []) => vec![one_cell(&other.to_string())],
    }
}

/// The `columns` that the model reads must be lists of one length.
fn check_lengths<'a>(columns: impl Iterator<Item = &'a Column>) -> Result<()> {
    let mut first = None;
    for Column { heading, cells } in columns {
        let Some(count) = cells.as_ref().map(Vec::len) else {
            return Err(Error::Data(format!(
                "the column `{heading}` must be a list, with a value for each row"
            )));
        };
        let (first_heading, first_count) = *first.get_or_insert((heading, count));
        if count != first_count {
            return Err(Error::Data(format!(
                "the column `{first_heading}` has {first_count} rows, but `{heading}` has {count}"
            )));
        }
    }
    Ok(())
}
