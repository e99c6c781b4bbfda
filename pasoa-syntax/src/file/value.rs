//! The values of Rust's constant expressions, and Rust's own arithmetic on them.
//!
//! Unlike the language, Rust promotes nothing, and its `/` on whole numbers rounds towards zero.

use std::ops::RangeInclusive;
use std::rc::Rc;

use syn::BinOp;

use crate::mistake::Mistake;

#[derive(Clone)]
pub(super) enum Value {
    Bool(bool),
    Whole(i128),
    Real(f64),
    Array(Rc<[Value]>),
}

pub(super) type Outcome = Result<Value, Mistake<'static>>;

/// The values of the integer type of this name.
pub(super) fn integers(name: &str) -> Option<RangeInclusive<i128>> {
    let bits = match name.get(1..)? {
        "size" => usize::BITS,
        bits => bits.parse().ok().filter(|bits| [8, 16, 32, 64].contains(bits))?,
    };
    match name.chars().next()? {
        'u' => Some(0..=(1 << bits) - 1),
        'i' => Some(-(1 << (bits - 1))..=(1 << (bits - 1)) - 1),
        _ => None,
    }
}

impl Value {
    pub(super) fn describe(&self) -> String {
        match self {
            Self::Bool(_) => "true or false".into(),
            Self::Whole(number) => format!("the whole number {number}"),
            Self::Real(_) => "a real number".into(),
            Self::Array(items) => format!("an array of {}", items.len()),
        }
    }

    /// The mistake, if this stands where something else is `wanted`.
    pub(super) fn instead_of<'a>(&self, wanted: &'a str) -> Mistake<'a> {
        Mistake::Expected { wanted, found: self.describe() }
    }

    pub(super) fn negated(&self) -> Outcome {
        match self {
            Self::Whole(number) => number.checked_neg().map(Self::Whole).ok_or(Mistake::Arithmetic),
            Self::Real(number) => Ok(Self::Real(-number)),
            other => Err(other.instead_of("a number")),
        }
    }

    /// `self as ty`.
    pub(super) fn cast(&self, ty: &str) -> Outcome {
        match (self, integers(ty)) {
            (Self::Real(_), None) if ty == "f64" => Ok(self.clone()),
            (Self::Whole(number), None) if ty == "f64" => Ok(Self::Real(*number as f64)),
            (Self::Bool(truth), Some(_)) => Ok(Self::Whole((*truth).into())),
            (Self::Real(number), Some(range)) => {
                Ok(Self::Whole((*number as i128).clamp(*range.start(), *range.end())))
            }
            (Self::Whole(number), Some(range)) => {
                let count = range.end() - range.start() + 1;
                Ok(Self::Whole(
                    number.wrapping_sub(*range.start()).rem_euclid(count) + range.start(),
                ))
            }
            _ => Err(Mistake::OnlyRustc("this cast")),
        }
    }

    pub(super) fn combine(&self, op: &BinOp, right: &Self) -> Outcome {
        match (self, right) {
            (&Self::Whole(left), &Self::Whole(right)) => {
                compare(op, left, right).unwrap_or_else(|| whole(op, left, right))
            }
            (&Self::Real(left), &Self::Real(right)) => {
                compare(op, left, right).unwrap_or_else(|| real(op, left, right))
            }
            (&Self::Bool(left), &Self::Bool(right)) => match op {
                BinOp::And(_) => Ok(Self::Bool(left && right)),
                BinOp::Or(_) => Ok(Self::Bool(left || right)),
                _ => compare(op, left, right).unwrap_or(Err(OPERATOR)),
            },
            (Self::Whole(_), Self::Real(_)) | (Self::Real(_), Self::Whole(_)) => {
                Err(Mistake::MixedNumbers)
            }
            _ => Err(OPERATOR),
        }
    }
}

const OPERATOR: Mistake<'_> = Mistake::OnlyRustc("this operator");

fn compare<T: PartialOrd>(op: &BinOp, left: T, right: T) -> Option<Outcome> {
    let truth = match op {
        BinOp::Eq(_) => left == right,
        BinOp::Ne(_) => left != right,
        BinOp::Lt(_) => left < right,
        BinOp::Le(_) => left <= right,
        BinOp::Gt(_) => left > right,
        BinOp::Ge(_) => left >= right,
        _ => return None,
    };
    Some(Ok(Value::Bool(truth)))
}

fn whole(op: &BinOp, left: i128, right: i128) -> Outcome {
    let power_of_two = || (0..64).contains(&right).then(|| 1i128 << right);
    let result = match op {
        BinOp::Add(_) => left.checked_add(right),
        BinOp::Sub(_) => left.checked_sub(right),
        BinOp::Mul(_) => left.checked_mul(right),
        BinOp::Div(_) => left.checked_div(right),
        BinOp::Rem(_) => left.checked_rem(right),
        BinOp::Shl(_) => power_of_two().and_then(|factor| left.checked_mul(factor)),
        BinOp::Shr(_) => power_of_two().map(|factor| left.div_euclid(factor)),
        _ => return Err(OPERATOR),
    };
    result.map(Value::Whole).ok_or(Mistake::Arithmetic)
}

fn real(op: &BinOp, left: f64, right: f64) -> Outcome {
    Ok(Value::Real(match op {
        BinOp::Add(_) => left + right,
        BinOp::Sub(_) => left - right,
        BinOp::Mul(_) => left * right,
        BinOp::Div(_) => left / right,
        BinOp::Rem(_) => left % right,
        _ => return Err(OPERATOR),
    }))
}
