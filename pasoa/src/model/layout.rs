//! The names and shapes behind a flat list of numbers, and its JSON form.

use std::ops::Range;

use serde::Serialize;
use serde_json::{Map, Value};

use crate::text;

/// The type of a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// `f64`.
    Real,
    /// `i64`.
    Integer,
    /// `bool`.
    Boolean,
}

impl Kind {
    pub(crate) fn admits(self, value: f64) -> bool {
        match self {
            Self::Real => value.is_finite(),
            Self::Integer => value.fract() == 0.0 && value.abs() < 9e15,
            Self::Boolean => value == 0.0 || value == 1.0,
        }
    }

    pub(crate) fn expected(self) -> &'static str {
        match self {
            Self::Real => "a finite number",
            Self::Integer => "a whole number",
            Self::Boolean => "true or false",
        }
    }

    fn json(self, value: f64) -> Value {
        match self {
            _ if value.is_nan() => Value::Null,
            Self::Real => value.into(),
            Self::Integer => (value as i64).into(),
            Self::Boolean => (value != 0.0).into(),
        }
    }
}

/// Null, or the empty list that MATLAB writes for it.
pub(crate) fn is_absent(json: &Value) -> bool {
    json.is_null() || json.as_array().is_some_and(Vec::is_empty)
}

/// The items of a list. MATLAB writes a list of one as the item alone.
pub(crate) fn items(json: &Value) -> &[Value] {
    match json {
        Value::Null => &[],
        Value::Array(items) => items,
        item => std::slice::from_ref(item),
    }
}

/// One declaration of a model.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Field {
    pub(crate) name: String,
    #[serde(rename = "type")]
    pub(crate) kind: Kind,
    pub(crate) shape: Vec<usize>,
    pub(crate) doc: String,
    /// The distribution or range, as it was written.
    pub(crate) definition: String,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) exchangeable: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) target: bool,
    /// Its heading in a notebook, if that is not its name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) column: Option<String>,
}

impl Field {
    /// With no documentation, definition or markers.
    pub(crate) fn new(name: &str, kind: Kind, shape: Vec<usize>) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            shape,
            doc: String::new(),
            definition: String::new(),
            exchangeable: false,
            target: false,
            column: None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// One name for each scalar, such as `sources[1][0]`.
    pub(crate) fn names(&self) -> Vec<String> {
        self.names_under(&self.name)
    }

    /// What a notebook calls the field.
    pub(crate) fn heading(&self) -> &str {
        self.column.as_ref().unwrap_or(&self.name)
    }

    /// The same indices, after another name.
    pub(crate) fn names_under(&self, name: &str) -> Vec<String> {
        self.shape.iter().fold(vec![name.to_owned()], |names, &len| {
            names.iter().flat_map(|name| (0..len).map(move |i| format!("{name}[{i}]"))).collect()
        })
    }

    pub(crate) fn expected(&self) -> String {
        let lengths: Vec<String> = self.shape.iter().map(usize::to_string).collect();
        match self.kind.expected() {
            scalar if lengths.is_empty() => scalar.to_owned(),
            scalar => format!("an array of {} values, each {scalar}", lengths.join(" by ")),
        }
    }

    pub(crate) fn json(&self, kind: Kind, values: &[f64]) -> Value {
        fn nest(kind: Kind, shape: &[usize], values: &[f64]) -> Value {
            match shape.split_first() {
                None => kind.json(values[0]),
                Some((&len, inner)) => {
                    let size: usize = inner.iter().product();
                    (0..len).map(|i| nest(kind, inner, &values[i * size..])).collect()
                }
            }
        }
        nest(kind, &self.shape, values)
    }

    /// Appends the numbers in `json`. If `optional`, null and `[]` read as NaN. A list of one may
    /// be its item alone. MATLAB writes both in those ways.
    pub(crate) fn read(
        &self,
        json: &Value,
        optional: bool,
        out: &mut Vec<f64>,
    ) -> Result<(), String> {
        fn walk(
            kind: Kind,
            shape: &[usize],
            json: &Value,
            optional: bool,
            out: &mut Vec<f64>,
        ) -> Option<()> {
            match (json, shape) {
                _ if optional && is_absent(json) => {
                    out.extend(vec![f64::NAN; shape.iter().product()])
                }
                (Value::Array(items), [len, inner @ ..]) if items.len() == *len => {
                    return items
                        .iter()
                        .try_for_each(|item| walk(kind, inner, item, optional, out));
                }
                (_, [1, inner @ ..]) => return walk(kind, inner, json, optional, out),
                (Value::Bool(truth), []) if kind == Kind::Boolean => out.push(f64::from(*truth)),
                (Value::Number(number), []) => {
                    out.push(number.as_f64().filter(|&x| kind.admits(x))?)
                }
                _ => return None,
            }
            Some(())
        }
        walk(self.kind, &self.shape, json, optional, out).ok_or_else(|| {
            format!(
                "`{}` must be {}, not {}",
                self.name,
                self.expected(),
                text::quoted(&json.to_string())
            )
        })
    }
}

/// The fields of a model's parameters, design or observation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) fields: Vec<Field>,
    /// Each scalar's name and type.
    pub(crate) names: Vec<String>,
    pub(crate) kinds: Vec<Kind>,
}

impl Layout {
    pub(super) fn push(&mut self, field: Field) {
        self.names.extend(field.names());
        self.kinds.resize(self.names.len(), field.kind);
        self.fields.push(field);
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    /// Each field, with the places of its scalars.
    pub(crate) fn spans(&self) -> impl Iterator<Item = (&Field, Range<usize>)> {
        self.fields.iter().scan(0, |end, field| {
            *end += field.len();
            Some((field, *end - field.len()..*end))
        })
    }

    pub(crate) fn json(&self, values: &[f64]) -> Value {
        self.object(|field, span| field.json(field.kind, &values[span]))
    }

    /// For statistics, which are real whatever the field's type.
    pub(crate) fn real_json(&self, values: &[f64]) -> Value {
        self.object(|field, span| field.json(Kind::Real, &values[span]))
    }

    fn object(&self, value: impl Fn(&Field, Range<usize>) -> Value) -> Value {
        self.spans()
            .map(|(field, span)| (field.name.clone(), value(field, span)))
            .collect::<Map<_, _>>()
            .into()
    }

    /// Reads an object with exactly these fields. If `optional`, null reads as NaN.
    pub(crate) fn read(&self, json: &Value, optional: bool) -> Result<Vec<f64>, String> {
        let names: Vec<&str> = self.fields.iter().map(|field| field.name.as_str()).collect();
        let object = json
            .as_object()
            .ok_or_else(|| format!("expected an object with the fields {}", names.join(", ")))?;
        if let Some(stray) = object.keys().find(|key| !names.contains(&key.as_str())) {
            return Err(text::unknown("field", stray, &names));
        }
        let mut values = Vec::new();
        for field in &self.fields {
            let absent = || format!("`{}` is missing; it must be {}", field.name, field.expected());
            field.read(object.get(&field.name).ok_or_else(absent)?, optional, &mut values)?;
        }
        Ok(values)
    }

    /// Refuses a number that its scalar's type can't hold.
    pub(crate) fn check(&self, values: &[f64]) -> Result<(), String> {
        let mut scalars = self.names.iter().zip(&self.kinds).zip(values);
        match scalars.find(|((_, kind), value)| !kind.admits(**value)) {
            Some(((name, kind), &value)) => {
                Err(format!("`{name}` must be {}, not {}", kind.expected(), text::exact(value)))
            }
            None => Ok(()),
        }
    }

    /// The names of the fields that are marked as targets.
    pub(crate) fn targets(&self) -> Vec<String> {
        self.fields.iter().filter(|field| field.target).map(|field| field.name.clone()).collect()
    }

    /// `name=value` for each scalar that has a value, for messages.
    pub(crate) fn show(&self, values: &[f64]) -> String {
        let pairs = self
            .names
            .iter()
            .zip(values)
            .filter(|(_, value)| !value.is_nan())
            .map(|(name, &value)| format!("{name}={}", text::significant(value, 4)));
        pairs.collect::<Vec<_>>().join(" ")
    }
}
