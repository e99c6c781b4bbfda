//! What checking has found out about a model.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::catalog::Builtin;
use crate::tokens::Place;
use crate::tree::{Length, Model, Scalar};

/// A model without mistakes.
#[derive(Serialize, Deserialize)]
pub struct Checked {
    pub model: Model,
    pub facts: Facts,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Facts {
    /// For each use of a name, each path and each [`Length::Outside`].
    pub bindings: BTreeMap<Place, Binding>,
    /// For each `array(...)`.
    pub lengths: BTreeMap<Place, Length>,
    /// For the name of each derived quantity, and of each part of the state.
    pub scalars: BTreeMap<Place, Scalar>,
    /// What the model takes from the Rust around it. rustc or the file reader evaluates these.
    #[serde(skip)]
    pub outside: Vec<Outside>,
    /// What must hold of those values, by the place that needs it.
    #[serde(skip)]
    pub same_lengths: BTreeMap<Place, SameLength>,
}

impl Facts {
    pub(crate) fn outside_index(&self, place: Place) -> Option<usize> {
        match self.bindings.get(&place)? {
            Binding::Outside(index) => Some(*index),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Binding {
    /// Whatever is declared by the name at this place.
    Local(Place),
    /// By its index in [`Facts::outside`].
    Outside(usize),
    Pi,
    Builtin(Builtin),
}

#[derive(Clone, Copy)]
pub struct Outside {
    pub place: Place,
    pub is_length: bool,
}

pub struct SameLength {
    pub lengths: [Length; 2],
    /// The mistake, if they differ.
    pub message: String,
}

/// The value of a constant or of an [`Outside`]: a number, or nested arrays of them, row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct Literal {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}
