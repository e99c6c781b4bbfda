//! Numbers for each row and lane, held once along any way in which they don't vary.

use std::ops::Range;

use super::matrix::{Matrix, Shape, Way};
use crate::graph::Op;

/// A log weight that stands for none. dfdx's `logsumexp` needs a finite top.
const LN_NOTHING: f64 = -1e300;

#[derive(Clone)]
pub(crate) enum Grid {
    /// It stays on the host, and enters tensors by scalar operations.
    Number(f64),
    Matrix(Matrix),
}

impl Grid {
    pub(super) fn shape(&self) -> Shape {
        self.matrix().map_or((1, 1), Matrix::shape)
    }

    pub(super) fn matrix(&self) -> Option<&Matrix> {
        match self {
            Self::Number(_) => None,
            Self::Matrix(matrix) => Some(matrix),
        }
    }

    /// On the device that holds `like`.
    pub(super) fn into_matrix(self, like: &Matrix) -> Matrix {
        match self {
            Self::Number(number) => like.number(number),
            Self::Matrix(matrix) => matrix,
        }
    }

    pub(super) fn map(self, op: Op) -> Self {
        match self {
            Self::Number(number) => Self::Number(op.apply([number; 3])),
            Self::Matrix(matrix) => Self::Matrix(matrix.map(op)),
        }
    }

    /// One of the four operations of arithmetic.
    pub(super) fn with(self, op: Op, other: Self) -> Self {
        use Grid::{Matrix, Number};
        match (self, other) {
            (Number(a), Number(b)) => Number(op.apply([a, b, b])),
            (Number(0.0), x) | (x, Number(0.0)) if op == Op::Add => x,
            (Matrix(a), Number(b)) => Matrix(a.with_number(op, b)),
            (Number(a), Matrix(b)) => Matrix(match op {
                Op::Sub => b.map(Op::Neg).with_number(Op::Add, a),
                Op::Div => b.number(a).with(op, b),
                _ => b.with_number(op, a),
            }),
            (Matrix(a), Matrix(b)) => Matrix(a.with(op, b)),
        }
    }

    /// The third where the first two pass the `test`, and the fourth elsewhere.
    pub(super) fn choose(test: Op, operands: [Self; 4]) -> Self {
        match operands {
            [Self::Number(a), Self::Number(b), yes, no] => {
                if test.apply([a, b, b]) == 0.0 {
                    no
                } else {
                    yes
                }
            }
            [Self::Matrix(ref like), ..] | [_, Self::Matrix(ref like), ..] => {
                let like = like.clone();
                Self::Matrix(Matrix::choose(test, operands.map(|grid| grid.into_matrix(&like))))
            }
        }
    }

    /// Itself where it is above `floor`, and `otherwise` elsewhere and for NaN.
    fn above(self, floor: f64, otherwise: f64) -> Self {
        Self::choose(Op::Less, [Self::Number(floor), self.clone(), self, Self::Number(otherwise)])
    }

    fn varies(&self, way: Way) -> bool {
        way.extent(self.shape()) > 1
    }

    pub(crate) fn slice(&self, way: Way, range: Range<usize>) -> Self {
        match self {
            Self::Matrix(matrix) if self.varies(way) && range.len() < way.extent(self.shape()) => {
                Self::Matrix(matrix.clone().slice(way, range))
            }
            _ => self.clone(),
        }
    }

    /// Over the `count` places that it stands for.
    pub(crate) fn sum(self, way: Way, count: usize) -> Self {
        match self {
            Self::Matrix(matrix) if way.extent(matrix.shape()) > 1 => Self::Matrix(matrix.sum(way)),
            _ if count == 1 => self,
            _ => self * Self::Number(count as f64),
        }
    }

    /// The matrix product. Without its `cpu` feature, dfdx's own keeps only the last term of each sum.
    pub(crate) fn product(&self, right: &Self) -> Self {
        let term = |k: usize| self.slice(Way::Across, k..k + 1) * right.slice(Way::Down, k..k + 1);
        (0..self.shape().1).map(term).fold(Self::Number(0.0), |sum, term| sum + term)
    }

    /// ln Σ eˣ over the `count` places across. NaN counts for nothing.
    pub(crate) fn ln_sum_exp(self, count: usize) -> Self {
        let ln_sum = match self.above(LN_NOTHING, LN_NOTHING) {
            Self::Matrix(matrix) if matrix.shape().1 > 1 => Self::Matrix(matrix.ln_sum_exp()),
            same => same + Self::Number((count as f64).ln()),
        };
        ln_sum.above(0.5 * LN_NOTHING, f64::NEG_INFINITY)
    }
}

macro_rules! operators {
    ($($Trait:ident $method:ident),*) => {$(
        impl std::ops::$Trait for Grid {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.with(Op::$Trait, other)
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul);

impl std::ops::AddAssign for Grid {
    fn add_assign(&mut self, other: Self) {
        *self = std::mem::replace(self, Self::Number(0.0)) + other;
    }
}
