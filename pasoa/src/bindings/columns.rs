//! Rows from a table that is given as named columns.

use serde_json::Value;

use crate::error::{Error, Result};
use crate::model::{Compiled, Field, Layout, Row};
use crate::text;

/// A field or one of its scalars, and its cell in each row.
struct Column<'a> {
    field: Field,
    cells: &'a [Value],
}

/// An array may have one column, or one for each scalar. Other columns are left out.
pub(super) fn rows(model: &Compiled, table: &Value) -> Result<Vec<Row>> {
    let designs = columns(&model.designs, table)?;
    let observations = columns(&model.observations, table)?;
    let first = &designs[0];
    let count = first.cells.len();
    if let Some(odd) = designs.iter().chain(&observations).find(|other| other.cells.len() != count)
    {
        return Err(Error::Data(format!(
            "the column `{}` has {count} rows, but `{}` has {}",
            first.field.name,
            odd.field.name,
            odd.cells.len()
        )));
    }
    let row = |index: usize| {
        let design = read(&designs, index, false).map_err(Error::Design)?;
        let observation = read(&observations, index, true).map_err(Error::Observation)?;
        model.row(design, observation)
    };
    (0..count).map(|index| row(index).map_err(|error| error.among(index, count))).collect()
}

fn columns<'a>(layout: &Layout, table: &'a Value) -> Result<Vec<Column<'a>>> {
    let parts = |field: &Field| {
        let has = |name: &&String| table.get(name).is_some();
        let heading = field.heading().to_owned();
        if let Some(name) = [&heading, &field.name].into_iter().find(has) {
            return vec![Field { name: name.clone(), ..field.clone() }];
        }
        let headings = field.names_under(&heading);
        let names = if headings.iter().any(|name| has(&name)) { headings } else { field.names() };
        names.into_iter().map(|name| Field { name, shape: Vec::new(), ..field.clone() }).collect()
    };
    let column = |field: Field| match table.get(&field.name) {
        Some(Value::Array(cells)) => Ok(Column { field, cells }),
        Some(_) => Err(Error::Data(format!(
            "the column `{}` must be a list, with a value for each row",
            field.name
        ))),
        None => Err(absent(&field.name, table)),
    };
    layout.fields.iter().flat_map(parts).map(column).collect()
}

fn absent(name: &str, table: &Value) -> Error {
    let Some(table) = table.as_object() else {
        return Error::Data("the rows must be given as columns, each under its name".into());
    };
    let found: Vec<String> = table.keys().map(|name| text::quoted(name)).collect();
    Error::Data(format!("there is no column `{name}` among [{}]", found.join(", ")))
}

fn read(columns: &[Column<'_>], index: usize, may_be_missing: bool) -> Result<Vec<f64>, String> {
    let mut values = Vec::new();
    for Column { field, cells } in columns {
        field.read(&cells[index], may_be_missing, &mut values)?;
    }
    Ok(values)
}
