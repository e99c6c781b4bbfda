//! A model that the macro has stored in a program.

use std::any::TypeId;
use std::cell::RefCell;

use pasoa_syntax::{Checked, Literal};
use serde::Deserialize;

use super::traced;
use crate::error::{Error, Result};
use crate::language::{Budget, Given, on_deep_stack};
use crate::model::api::record::Element;
use crate::model::compiled::Definition;
use crate::outside::Supplied;

struct Remembered {
    owner: TypeId,
    constants: Vec<Literal>,
    definition: Definition,
}

thread_local! {
    /// Each thread keeps its last definition, so that typed methods stay cheap.
    static LAST: RefCell<Option<Remembered>> = const { RefCell::new(None) };
}

/// A Rust value, as the language sees it.
pub fn literal<T: Element>(value: &T) -> Literal {
    Literal { shape: T::shape(), values: value.to_values() }
}

/// The same for a `Vec` of scalars.
pub fn table<T: Element>(values: &[T]) -> Literal {
    Literal { shape: vec![values.len()], values: values.iter().flat_map(T::to_values).collect() }
}

/// The definition of the `stored` model, whose struct is the type `owner`. There is no `owner` if
/// its type does not say which `functions` it has, as for closures that hold data.
pub fn definition(
    owner: Option<TypeId>,
    stored: &str,
    (constants, functions): (Vec<Literal>, Vec<Supplied>),
    outside: fn() -> Vec<Literal>,
) -> Result<Definition> {
    let known = LAST.with_borrow(|last| {
        let same =
            last.as_ref().filter(|last| Some(last.owner) == owner && last.constants == constants);
        same.map(|last| last.definition.clone())
    });
    if let Some(known) = known {
        return Ok(known);
    }
    let definition = on_deep_stack(|| {
        let given = Given {
            checked: &read(stored)?,
            constants: &constants,
            outside: &outside(),
            functions: &functions,
        };
        Ok(traced::define(given, &Budget::for_program())?)
    })?;
    LAST.set(owner.map(|owner| Remembered { owner, constants, definition: definition.clone() }));
    Ok(definition)
}

fn read(stored: &str) -> Result<Checked> {
    let mut reader = serde_json::Deserializer::from_str(stored);
    // A long sum is a deep tree.
    reader.disable_recursion_limit();
    Checked::deserialize(&mut reader)
        .map_err(|error| Error::Model(format!("the stored model can't be read: {error}")))
}
