//! Typed values as flat lists of numbers.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::layout::{Field, Kind};
use crate::error::{Error, Result};
use crate::text;

/// A value that is a fixed list of numbers: fields in order, arrays row by row, `true` as 1.
pub trait Record: Sized {
    /// How many numbers it holds.
    const LEN: usize;

    /// Its `LEN` numbers.
    fn to_values(&self) -> Vec<f64>;

    /// Builds one from `LEN` numbers. May panic if given fewer.
    fn from_values(values: &[f64]) -> Self;
}

/// A type of the modelling language: a scalar, or nested arrays of one.
pub trait Element: Record {
    /// The type of its scalars.
    const KIND: Kind;

    /// The array lengths, outermost first.
    fn shape() -> Vec<usize> {
        Vec::new()
    }

    /// serde stops at arrays of 32, and knows no const generics.
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>;

    /// The inverse of `write`.
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;
}

macro_rules! scalars {
    ($($type:ty: $kind:ident, $to:expr, $from:expr;)*) => {$(
        impl Record for $type {
            const LEN: usize = 1;

            fn to_values(&self) -> Vec<f64> {
                vec![$to(*self)]
            }

            fn from_values(values: &[f64]) -> Self {
                $from(values[0])
            }
        }

        impl Element for $type {
            const KIND: Kind = Kind::$kind;

            fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.serialize(serializer)
            }

            fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Self::deserialize(deserializer)
            }
        }
    )*};
}

scalars! {
    f64: Real, f64::from, f64::from;
    bool: Boolean, f64::from, |x: f64| x >= 0.5;
    i64: Integer, |x: i64| x as f64, |x: f64| x.round() as i64;
    // For a user's own `const`s.
    i32: Integer, f64::from, |x: f64| x.round() as i32;
    u32: Integer, f64::from, |x: f64| x.round() as u32;
    u64: Integer, |x: u64| x as f64, |x: f64| x.round() as u64;
    usize: Integer, |x: usize| x as f64, |x: f64| x.round() as usize;
}

impl<T: Record, const N: usize> Record for [T; N] {
    const LEN: usize = N * T::LEN;

    fn to_values(&self) -> Vec<f64> {
        self.iter().flat_map(T::to_values).collect()
    }

    fn from_values(values: &[f64]) -> Self {
        std::array::from_fn(|i| T::from_values(&values[i * T::LEN..]))
    }
}

struct Item<T>(T);

impl<T: Element> Serialize for Item<&T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.write(serializer)
    }
}

impl<'de, T: Element> Deserialize<'de> for Item<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::read(deserializer).map(Self)
    }
}

impl<T: Element, const N: usize> Element for [T; N] {
    const KIND: Kind = T::KIND;

    fn shape() -> Vec<usize> {
        [vec![N], T::shape()].concat()
    }

    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter().map(Item))
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let items: Vec<T> =
            Vec::<Item<T>>::deserialize(deserializer)?.into_iter().map(|item| item.0).collect();
        let wrong = |items: Vec<T>| {
            serde::de::Error::invalid_length(items.len(), &format!("{N} values").as_str())
        };
        items.try_into().map_err(wrong)
    }
}

/// For `#[serde(with = ...)]` on generated fields.
#[allow(missing_docs)]
pub mod nested {
    use super::{Deserializer, Element, Serializer};

    pub fn serialize<T: Element, S: Serializer>(
        value: &T,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        value.write(serializer)
    }

    pub fn deserialize<'de, T: Element, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        T::read(deserializer)
    }
}

/// Reads a constant's new value, as `--set` gives it.
pub fn set_constant<T: Element>(constant: &mut T, name: &str, value: &str) -> Result<()> {
    let field = Field::new(name, T::KIND, T::shape());
    let json = match value.trim().parse::<f64>() {
        Ok(number) => Some(number.into()),
        Err(_) => serde_json::from_str(value).ok(),
    };
    let mut values = Vec::new();
    match json.map(|json| field.read(&json, false, &mut values)) {
        Some(Ok(())) => {
            *constant = T::from_values(&values);
            Ok(())
        }
        _ => Err(Error::Setting(format!(
            "the constant `{name}` must be {}, not {}",
            field.expected(),
            text::quoted(value)
        ))),
    }
}

/// The error for a name that is not among a model's constants.
pub fn unknown_constant(name: &str, known: &[&str]) -> Result<()> {
    Err(Error::Setting(text::unknown("constant", name, known)))
}

/// Reads one value off the front of `values`.
pub fn take<T: Record>(values: &mut &[f64]) -> T {
    let (own, rest) = values.split_at(T::LEN);
    *values = rest;
    T::from_values(own)
}
