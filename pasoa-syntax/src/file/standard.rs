//! The standard library's numeric constants and methods, as far as a `const` or a default may use them.

use std::f64::consts;

use super::value::{Outcome, Value, integers};
use crate::mistake::Mistake;

macro_rules! named {
    ($owner:ident: $($name:ident)*) => {
        &[$((stringify!($name), $owner::$name)),*]
    };
}

const CONSTS: &[(&str, f64)] = named!(consts:
    PI TAU E SQRT_2 LN_2 LN_10 LOG2_E LOG2_10 LOG10_E LOG10_2 FRAC_PI_2 FRAC_PI_3 FRAC_PI_4 FRAC_PI_6
    FRAC_PI_8 FRAC_1_PI FRAC_2_PI FRAC_2_SQRT_PI FRAC_1_SQRT_2
);
const LIMITS: &[(&str, f64)] = named!(f64: INFINITY NEG_INFINITY NAN EPSILON MAX MIN MIN_POSITIVE);

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;
const UNARY: &[(&str, Unary)] = named!(f64:
    abs recip sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10 sin cos tan asin acos atan sinh cosh tanh
    floor ceil round trunc to_radians to_degrees
);
const BINARY: &[(&str, Binary)] = named!(f64: min max powf hypot atan2);

fn find<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
}

/// The constant at this path within `std`.
pub(super) fn constant(path: &[String]) -> Option<Value> {
    match path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["f64", "consts", name] => find(CONSTS, name).map(Value::Real),
        ["f64", name] => find(LIMITS, name).map(Value::Real),
        [ty, "MIN"] => integers(ty).map(|range| Value::Whole(*range.start())),
        [ty, "MAX"] => integers(ty).map(|range| Value::Whole(*range.end())),
        _ => None,
    }
}

/// The receiver is the first of the `arguments`.
pub(super) fn method(name: &str, arguments: &[Value]) -> Outcome {
    use Value::{Array, Real, Whole};
    let result = match (name, arguments) {
        ("len", [Array(items)]) => Some(Whole(items.len() as i128)),
        ("pow", &[Whole(base), Whole(exponent)]) => {
            let power = exponent.try_into().ok().and_then(|exponent| base.checked_pow(exponent));
            return power.map(Whole).ok_or(Mistake::Arithmetic);
        }
        ("powi", &[Real(base), Whole(exponent)]) => {
            exponent.try_into().ok().map(|exponent| Real(base.powi(exponent)))
        }
        (_, &[Real(x)]) => find(UNARY, name).map(|function| Real(function(x))),
        (_, &[Real(x), Real(y)]) => find(BINARY, name).map(|function| Real(function(x, y))),
        _ => None,
    };
    result.ok_or(Mistake::OnlyRustc("this call"))
}
