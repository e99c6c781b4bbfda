//! Gives a constant its value from text, or from the file that `@FILE` names.

use std::ops::RangeInclusive;
use std::path::Path;

use pasoa_syntax::Literal;
use serde_json::Value;

use super::record::Element;
use crate::encoding::Encoding;
use crate::error::{Error, Result};
use crate::model::schema::field::{Field, items};
use crate::{files, text};

const MAX_BYTES: u64 = 1 << 26;
const SEPARATORS: [u8; 3] = [b',', b';', b'\t'];

/// Gives a constant its new value, as `--set` does.
pub fn set_constant<T: Element>(constant: &mut T, name: &str, value: &str) -> Result<()> {
    let field = Field::new(name, T::KIND, T::shape());
    *constant = T::from_values(&Written::new(name, value)?.read(&field, T::RANGE)?.values);
    Ok(())
}

/// The same for a `Vec`, which takes the length of its new value.
pub fn set_table<T: Element>(table: &mut Vec<T>, name: &str, value: &str) -> Result<()> {
    let written = Written::new(name, value)?;
    let values = written.read(&Field::new(name, T::KIND, vec![written.len()]), T::RANGE)?.values;
    *table = values.chunks(1).map(T::from_values).collect();
    Ok(())
}

/// The error for a name that is not among a model's constants.
pub fn unknown_constant(name: &str, known: &[&str]) -> Result<()> {
    Err(Error::Setting(text::unknown("constant", name, known)))
}

/// A constant's value as it was given, before it is held to a type.
#[derive(Clone, Debug)]
pub(crate) struct Written {
    /// `None` if it is malformed.
    json: Option<Value>,
    /// What messages call it.
    shown: String,
    /// A column of a file may fill nested arrays, row by row.
    is_column: bool,
}

impl Written {
    /// A file is read now, and not again.
    pub(crate) fn new(name: &str, value: &str) -> Result<Self> {
        let json = scalar_or_json(value);
        let unquoted = json.as_ref().and_then(Value::as_str).unwrap_or(value);
        let Some(path) = unquoted.trim().strip_prefix('@').map(Path::new) else {
            return Ok(Self { json, shown: text::quoted(value), is_column: false });
        };
        let fault = |fault: String| {
            Error::Setting(format!("for the constant `{name}`, {}: {fault}", path.display()))
        };
        let bytes = files::read(path, MAX_BYTES)?.ok_or_else(|| files::missing(path))?;
        let (_, contents) =
            Encoding::decode(&bytes).map_err(|_| fault("it is not CSV or JSON text".into()))?;
        let contents = contents.trim_start_matches('\u{feff}');
        let is_json = contents.trim_start().starts_with(['[', '{']);
        let json =
            if is_json { entry(contents, name) } else { column(contents, name) }.map_err(fault)?;
        let shown = format!("the {} values in {}", items(&json).len(), path.display());
        Ok(Self { json: Some(json), shown, is_column: !is_json })
    }

    /// How many items it has.
    pub(crate) fn len(&self) -> usize {
        self.json.as_ref().map_or(0, |json| items(json).len())
    }

    /// The constant's Rust type can hold the numbers in `range`.
    pub(crate) fn read(&self, field: &Field, range: RangeInclusive<f64>) -> Result<Literal> {
        let refuse = |wanted: String| {
            Error::Setting(format!(
                "the constant `{}` must be {wanted}, not {}",
                field.name, self.shown
            ))
        };
        let flat = Field::new(&field.name, field.kind, vec![field.len()]);
        let form = if self.is_column { &flat } else { field };
        let mut values = Vec::new();
        let read = self.json.as_ref().and_then(|json| form.read(json, false, &mut values).ok());
        read.ok_or_else(|| refuse(field.expected()))?;
        match values.iter().find(|value| !range.contains(value)) {
            Some(low) if low < range.start() => Err(refuse(format!("at least {}", range.start()))),
            Some(_) => Err(refuse(format!("at most {}", range.end()))),
            None => Ok(Literal { shape: field.shape.clone(), values }),
        }
    }
}

fn scalar_or_json(text: &str) -> Option<Value> {
    text.trim().parse::<f64>().map(Value::from).or_else(|_| serde_json::from_str(text)).ok()
}

/// A JSON file's array, or its object's entry of this `name`.
fn entry(contents: &str, name: &str) -> Result<Value, String> {
    match serde_json::from_str(contents).map_err(|error| format!("it is not JSON ({error})"))? {
        Value::Object(mut entries) => entries
            .remove(name)
            .ok_or_else(|| text::unknown("key", name, &entries.keys().collect::<Vec<_>>())),
        array => Ok(array),
    }
}

/// A CSV file's column under this `name`. It may end before the others do.
fn column(contents: &str, name: &str) -> Result<Value, String> {
    let header = contents
        .lines()
        .find(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .unwrap_or_default();
    let count = |separator: &u8| header.matches(char::from(*separator)).count();
    let separator = SEPARATORS.into_iter().rev().max_by_key(count).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).comment(Some(b'#')).flexible(true).trim(csv::Trim::All);
    let mut reader = builder.from_reader(contents.as_bytes());
    let headings: Vec<String> =
        reader.headers().map_err(|error| error.to_string())?.iter().map(str::to_owned).collect();
    let exact = headings.iter().position(|heading| heading == name);
    let place =
        exact.or_else(|| headings.iter().position(|heading| heading.eq_ignore_ascii_case(name)));
    let place = place.ok_or_else(|| text::unknown("column", name, &headings))?;
    let mut cells = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|error| error.to_string())?;
        let line = record.position().map_or(0, csv::Position::line);
        if record.iter().skip(headings.len()).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "line {line} has more cells than the header; check its decimal marks"
            ));
        }
        cells.push((line, record.get(place).unwrap_or_default().to_lowercase()));
    }
    while cells.pop_if(|(_, cell)| cell.is_empty()).is_some() {}
    let value = |(line, cell): (u64, String)| {
        // Semicolons go with decimal commas.
        let plain = if separator == b';' { cell.replace(',', ".") } else { cell.clone() };
        let value = scalar_or_json(&plain).filter(|value| value.is_number() || value.is_boolean());
        value.ok_or_else(|| {
            format!("on line {line}, {} is not a finite number", text::quoted(&cell))
        })
    };
    cells.into_iter().map(value).collect()
}
