//! Reads a row from the NAME=VALUE words of `record`.

use super::flags::assignment;
use crate::error::{Error, Result};
use crate::model::{Kind, Row};
use crate::notebook::{Cell, Decimals, Recorder, row_of};
use crate::text;

/// The row, and the text for the user's own columns, by position.
pub(super) fn read(recorder: &Recorder, words: &[String]) -> Result<(Row, Vec<(usize, String)>)> {
    let model = &recorder.engine.model;
    let names: Vec<&str> = model.columns().collect();
    let kinds: Vec<Kind> = model.row_kinds().collect();
    let mut values = vec![None; names.len()];
    let mut extras = Vec::new();
    for word in words {
        let (name, value) = assignment(word)
            .map_err(|fix| Error::Setting(format!("{} has no value; {fix}", text::quoted(word))))?;
        let places: Vec<usize> =
            (0..names.len()).filter(|&place| covers(&name, names[place])).collect();
        if places.is_empty() {
            let place = recorder.contents().and_then(|notebook| notebook.extra_column(&name));
            let unknown = || Error::Setting(text::unknown("column", &name, &names));
            extras.push((place.ok_or_else(unknown)?, value));
            continue;
        }
        for (&place, part) in places.iter().zip(parts(&name, &value, places.len())?) {
            let number = Decimals::default()
                .read(&part, kinds[place])
                .map_err(|fault| Error::Setting(format!("for `{}`, {fault}", names[place])))?;
            if values[place].replace(number).is_some() {
                return Err(Error::Setting(format!("`{}` is given twice", names[place])));
            }
        }
    }
    if let Some(absent) = values.iter().position(Option::is_none) {
        return Err(Error::Setting(format!(
            "`{}` is not given; a row needs {}, with `NAME=` for a missing observation",
            names[absent],
            names.join(", ")
        )));
    }
    let cells: Vec<Cell> = values.into_iter().flatten().collect();
    Ok((row_of(model, &cells)?, extras))
}

/// A whole array may be given at once, as in `position=[0.1,0.2]`.
fn covers(name: &str, column: &str) -> bool {
    column.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
}

/// One cell for each of `count` scalars. An empty value leaves them all missing.
fn parts(name: &str, value: &str, count: usize) -> Result<Vec<String>> {
    let bare = value.replace(['[', ']'], "");
    if count == 1 || bare.is_empty() {
        return Ok(vec![bare; count]);
    }
    let parts: Vec<String> = bare.split(',').map(str::to_owned).collect();
    if parts.len() != count {
        return Err(Error::Setting(format!("`{name}` takes {count} values, not {}", parts.len())));
    }
    Ok(parts)
}
