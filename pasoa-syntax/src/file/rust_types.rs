//! Holds the values of constant expressions to their declared types.

use super::value::{Value, integers};

/// An upper bound on the values within an array of this shape, at every level.
pub(super) fn size(shape: &[usize]) -> usize {
    shape
        .iter()
        .rev()
        .fold(1, |inner: usize, &length| inner.saturating_mul(length).saturating_add(1))
}

pub(super) fn gather(value: &Value, values: &mut Vec<f64>) {
    match value {
        Value::Bool(truth) => values.push(f64::from(*truth)),
        Value::Whole(number) => values.push(*number as f64),
        Value::Real(number) => values.push(*number),
        Value::Array(items) => items.iter().for_each(|item| gather(item, values)),
    }
}

/// Otherwise the first part that doesn't fit, and what is wanted there.
pub(super) fn conform<'v>(
    value: &'v Value,
    scalar: &str,
    shape: &[usize],
) -> Result<(), (&'v Value, String)> {
    let wanted = match (value, shape) {
        (Value::Array(items), [length, inner @ ..]) if items.len() == *length => {
            return items.iter().try_for_each(|item| conform(item, scalar, inner));
        }
        (_, [length, ..]) => format!("an array of {length}"),
        (Value::Real(_), []) if scalar == "f64" => return Ok(()),
        (Value::Bool(_), []) if scalar == "bool" => return Ok(()),
        (Value::Whole(number), []) if integers(scalar).is_some_and(|all| all.contains(number)) => {
            return Ok(());
        }
        (Value::Whole(_), []) if scalar == "f64" => {
            "an `f64`; write it with a decimal point, as in `2.0`".into()
        }
        (_, []) => format!("a value of the type `{scalar}`"),
    };
    Err((value, wanted))
}
