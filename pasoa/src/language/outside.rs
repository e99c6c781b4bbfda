//! Calls of the functions that a model takes from outside.

use pasoa_syntax::tree::{self, Scalar, Type};

use super::fault::{Fault, Traced};
use super::tracer::{Slot, Tracer};
use super::value::Value;
use crate::outside::{Argument, OutsideFunction, Signature, Supplied};

/// The most numbers in a function's arguments, and in its result.
const MOST_SCALARS: usize = 10_000;

impl<'m, 'g> Tracer<'m, 'g> {
    /// Gives a function's name its `code`.
    pub(super) fn supply(
        &mut self,
        source: &tree::Function,
        code: &Supplied,
    ) -> Traced<OutsideFunction> {
        let mut arguments = Vec::new();
        for ty in &source.arguments {
            let scalar = match ty.scalar {
                Scalar::Real => "f64",
                Scalar::Integer => "i64",
                Scalar::Bool => "bool",
            };
            arguments.push(Argument { scalar, shape: self.shape_in_signature(ty)? });
        }
        let signature = Signature {
            name: source.name.text.clone(),
            doc: source.docs.text.clone(),
            definition: source.definition.clone(),
            arguments,
            result: self.shape_in_signature(&source.result)?,
        };
        let function = OutsideFunction::new(signature, code.clone());
        self.slots.insert(source.name.place, Slot::Function(function.clone()));
        Ok(function)
    }

    fn shape_in_signature(&mut self, ty: &Type) -> Traced<Vec<usize>> {
        let shape =
            ty.lengths.iter().map(|&length| self.length(length)).collect::<Traced<Vec<_>>>()?;
        if !(1..=MOST_SCALARS).contains(&shape.iter().copied().fold(1, usize::saturating_mul)) {
            let text =
                format!("a function's argument or result holds from 1 to {MOST_SCALARS} numbers");
            return Err(Fault::new(text).at(ty.place));
        }
        Ok(shape)
    }

    pub(super) fn call_outside(
        &mut self,
        function: &OutsideFunction,
        arguments: &'m [tree::Expr],
    ) -> Traced<Value<'g>> {
        let signature = function.signature();
        let mut scalars = Vec::new();
        for (source, wanted) in arguments.iter().zip(&signature.arguments) {
            let given = self.eval(source)?.flatten(self.budget)?;
            if given.shape != wanted.shape {
                return Err(Fault::new(format!(
                    "`{}` takes a value of the shape {:?} here, but this has {:?}",
                    signature.name, wanted.shape, given.shape
                ))
                .at(source.place));
            }
            scalars.extend(given.scalars);
        }
        scalars[0] = self.nan_unless_taken(scalars[0]);
        Ok(Value::nested(&signature.result, &self.graph.call(&function.callee, &scalars)))
    }
}
