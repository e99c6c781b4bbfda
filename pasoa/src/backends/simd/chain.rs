//! Runs a sequence of cheap operations on one chunk at a time, with the latest result held in the
//! processor's own registers.
//!
//! An addition takes less time than fetching its operands and storing its result. Most results are
//! read only by the next operation, so this way they never go to memory.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::register::{Register, load, store};
use super::vector;
use crate::backends::columns::Chunk;
use crate::graph::Op;

/// What a link makes of the latest result `a`, and of its operands `b` and `c`.
#[derive(Clone, Copy, Debug)]
enum Action {
    Add,
    Sub,
    /// `b - a`.
    SubFrom,
    Mul,
    /// `a * b`, where `b` is the same in all lanes.
    Scale,
    Div,
    /// `b / a`.
    DivInto,
    Min,
    Max,
    Less,
    LessEqual,
    Equal,
    Times,
    Chain,
    /// `a * b + c`.
    MulAdd,
    /// `b * c + a`.
    AddMul,
    /// The same, where `b` is the same in all lanes.
    AddScaled,
    Gap,
    GapAdd,
    /// `(b - c)² + a`.
    AddGap,
    Select,
    Neg,
    Abs,
    Floor,
    Keep,
}

#[derive(Debug)]
pub(in crate::backends) struct Link {
    action: Action,
    /// Where `a` comes from, if it is not the result of the link before.
    pub(super) first: Option<Register>,
    others: [Register; 2],
    /// Where the result goes, if anything but the next link reads it.
    pub(super) target: Option<usize>,
}

impl Link {
    /// `None` if the operation is not cheap. The operand at the place `latest`, if any, is the
    /// result of the link before.
    pub(super) fn new(
        op: Op,
        operands: [Register; 3],
        latest: Option<usize>,
        target: usize,
    ) -> Option<Self> {
        let [a, b, c] = operands;
        let is_uniform = |register: Register| register.step == 0;
        let (action, [first, second, third], is_linked) = match (op, latest) {
            (Op::Add, Some(1)) => (Action::Add, [b, a, a], true),
            (Op::Sub, Some(1)) => (Action::SubFrom, [b, a, a], true),
            (Op::Div, Some(1)) => (Action::DivInto, [b, a, a], true),
            (Op::Mul, _) if is_uniform(a) => (Action::Scale, [b, a, a], latest.is_some()),
            (Op::Mul, _) if is_uniform(b) => (Action::Scale, [a, b, b], latest.is_some()),
            (Op::Mul, Some(1)) => (Action::Mul, [b, a, a], true),
            (Op::MulAdd, Some(1)) => (Action::MulAdd, [b, a, c], true),
            (Op::MulAdd, Some(2)) if is_uniform(a) => (Action::AddScaled, [c, a, b], true),
            (Op::MulAdd, Some(2)) if is_uniform(b) => (Action::AddScaled, [c, b, a], true),
            (Op::MulAdd, Some(2)) => (Action::AddMul, [c, a, b], true),
            (Op::GapAdd, Some(2)) => (Action::AddGap, [c, a, b], true),
            _ => (Action::of(op)?, operands, latest == Some(0)),
        };
        let first = (!is_linked).then_some(first);
        Some(Self { action, first, others: [second, third], target: Some(target) })
    }
}

impl Action {
    fn of(op: Op) -> Option<Self> {
        Some(match op {
            Op::Add => Self::Add,
            Op::Sub => Self::Sub,
            Op::Mul => Self::Mul,
            Op::Div => Self::Div,
            Op::Min => Self::Min,
            Op::Max => Self::Max,
            Op::Less => Self::Less,
            Op::LessEqual => Self::LessEqual,
            Op::Equal => Self::Equal,
            Op::Times => Self::Times,
            Op::Chain => Self::Chain,
            Op::MulAdd => Self::MulAdd,
            Op::Gap => Self::Gap,
            Op::GapAdd => Self::GapAdd,
            Op::Select => Self::Select,
            Op::Neg => Self::Neg,
            Op::Abs => Self::Abs,
            Op::Floor => Self::Floor,
            Op::Stop => Self::Keep,
            _ => return None,
        })
    }
}

/// Runs the `links` on the chunk with this `index`.
#[inline(always)]
pub(super) fn run<S: Simd>(simd: S, links: &[Link], registers: &mut [Chunk], index: usize) {
    let zero = f64x8::splat(simd, 0.0);
    let one = f64x8::splat(simd, 1.0);
    let mut latest = [zero; 4];
    for link in links {
        if let Some(first) = link.first {
            latest = load(simd, registers, first, index);
        }
        // A macro, because a closure might not be inlined into the caller's instruction set.
        macro_rules! each {
            (|$own:ident $(, $name:ident $place:literal)*| $value:expr) => {{
                $(let $name = load(simd, registers, link.others[$place], index);)*
                for part in 0..latest.len() {
                    let $own = latest[part];
                    $(let $name = $name[part];)*
                    latest[part] = $value;
                }
            }};
        }
        match link.action {
            Action::Add => each!(|a, b 0| a + b),
            Action::Sub => each!(|a, b 0| a - b),
            Action::SubFrom => each!(|a, b 0| b - a),
            Action::Mul => each!(|a, b 0| a * b),
            Action::Scale => {
                let b = f64x8::splat(simd, registers[link.others[0].start].0[0]);
                each!(|a| a * b)
            }
            Action::Div => each!(|a, b 0| a / b),
            Action::DivInto => each!(|a, b 0| b / a),
            Action::Min => each!(|a, b 0| (a.simd_lt(b) | a.is_nan()).select(a, b)),
            Action::Max => each!(|a, b 0| (a.simd_gt(b) | a.is_nan()).select(a, b)),
            Action::Less => each!(|a, b 0| a.simd_lt(b).select(one, zero)),
            Action::LessEqual => each!(|a, b 0| a.simd_le(b).select(one, zero)),
            Action::Equal => each!(|a, b 0| a.simd_eq(b).select(one, zero)),
            Action::Times => each!(|a, b 0| a.simd_eq(zero).select(zero, a * b)),
            Action::Chain => each!(|a, b 0| vector::finite_or_zero(a * b)),
            Action::MulAdd => each!(|a, b 0, c 1| a.mul_add(b, c)),
            Action::AddMul => each!(|a, b 0, c 1| b.mul_add(c, a)),
            Action::AddScaled => {
                let b = f64x8::splat(simd, registers[link.others[0].start].0[0]);
                each!(|a, c 1| b.mul_add(c, a))
            }
            Action::Gap => each!(|a, b 0| (a - b) * (a - b)),
            Action::GapAdd => each!(|a, b 0, c 1| (a - b).mul_add(a - b, c)),
            Action::AddGap => each!(|a, b 0, c 1| (b - c).mul_add(b - c, a)),
            Action::Select => each!(|a, b 0, c 1| a.simd_eq(zero).select(c, b)),
            Action::Neg => each!(|a| -a),
            Action::Abs => each!(|a| a.abs()),
            Action::Floor => each!(|a| a.floor()),
            Action::Keep => {}
        }
        if let Some(target) = link.target {
            store(latest, &mut registers[target + index]);
        }
    }
}
