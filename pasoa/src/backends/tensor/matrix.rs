//! A dfdx tensor on either device, with the operations that the back end takes from dfdx.

use std::ops::Range;

#[cfg(feature = "cuda")]
use dfdx::prelude::Cuda;
use dfdx::prelude::{
    Axis, BroadcastTo, Cache, ChooseFrom, Cpu, HasShape, LogSumExpTo, ReshapeTo, SumTo, Tensor,
    TryConcatAlong, TryEq, TryLe, TryLt, TryStack, ZerosTensor,
};

use crate::graph::Op;

/// The extents down and across.
pub(super) type Shape = (usize, usize);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    Down,
    Across,
}

impl Way {
    /// That of `len` numbers which lie this way.
    pub(crate) fn shape(self, len: usize) -> Shape {
        if self == Self::Down { (len, 1) } else { (1, len) }
    }

    pub(super) fn extent(self, (down, across): Shape) -> usize {
        if self == Self::Down { down } else { across }
    }
}

/// What all of these broadcast to.
pub(super) fn common(shapes: impl IntoIterator<Item = Shape>) -> Shape {
    shapes.into_iter().fold((1, 1), |a, b| (a.0.max(b.0), a.1.max(b.1)))
}

#[derive(Clone)]
pub(crate) enum Matrix {
    Cpu(Tensor<Shape, f64, Cpu>),
    #[cfg(feature = "cuda")]
    Cuda(Tensor<Shape, f64, Cuda>),
}

/// Writes the same work for each device, on the tensors within the matrices that it names.
macro_rules! with {
    (|$($name:ident),+| $work:expr) => {
        match ($($name,)+) {
            ($(Matrix::Cpu($name),)+) => $work,
            #[cfg(feature = "cuda")]
            ($(Matrix::Cuda($name),)+) => $work,
            #[allow(unreachable_patterns, reason = "only several matrices can differ")]
            _ => unreachable!("the matrices of one pass are on one device"),
        }
    };
}

impl From<Tensor<Shape, f64, Cpu>> for Matrix {
    fn from(tensor: Tensor<Shape, f64, Cpu>) -> Self {
        Self::Cpu(tensor)
    }
}

#[cfg(feature = "cuda")]
impl From<Tensor<Shape, f64, Cuda>> for Matrix {
    fn from(tensor: Tensor<Shape, f64, Cuda>) -> Self {
        Self::Cuda(tensor)
    }
}

/// What needs only this matrix's device.
impl Matrix {
    pub(super) fn zeros(&self, shape: Shape) -> Self {
        let like = self;
        with!(|like| like.device().zeros_like(&shape).into())
    }

    /// dfdx's `ones` would be an upload.
    pub(super) fn number(&self, value: f64) -> Self {
        self.zeros((1, 1)).with_number(Op::Add, value)
    }

    /// One row. Memory from a `Vec` would join the cache and never leave it.
    pub(super) fn upload(&self, values: &[f64]) -> Self {
        let mut row = self.zeros((1, values.len()));
        let tensor = &mut row;
        with!(|tensor| tensor.copy_from(values));
        row
    }

    /// Frees the cached memory, and says whether to keep any from now on.
    pub(super) fn reset_cache(&self, keep: bool) {
        let like = self;
        // A cache only saves time, so its failures change nothing.
        with!(|like| drop(like.device().try_disable_cache()));
        if keep {
            with!(|like| drop(like.device().try_enable_cache()));
        }
    }
}

impl Matrix {
    pub(super) fn shape(&self) -> Shape {
        let x = self;
        with!(|x| *x.shape())
    }

    pub(super) fn download(self) -> Vec<f64> {
        let x = self;
        with!(|x| x.as_vec())
    }

    pub(super) fn map(self, op: Op) -> Self {
        let x = self;
        with!(|x| Self::from(match op {
            Op::Neg => -x,
            Op::Abs => x.abs(),
            Op::Sqrt => x.sqrt(),
            Op::Exp => x.exp(),
            Op::Ln => x.ln(),
            Op::Sin => x.sin(),
            Op::Cos => x.cos(),
            Op::Tanh => x.tanh(),
            Op::Sigmoid => x.sigmoid(),
            _ => unreachable!("{op:?} is composed of other operations"),
        }))
    }

    pub(super) fn with_number(self, op: Op, number: f64) -> Self {
        let x = self;
        with!(|x| Self::from(match op {
            Op::Add => x + number,
            Op::Sub => x - number,
            Op::Mul => x * number,
            _ => x / number,
        }))
    }

    pub(super) fn with(self, op: Op, other: Self) -> Self {
        let [a, b] = Self::aligned([self, other]);
        with!(|a, b| Self::from(match op {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            _ => a / b,
        }))
    }

    /// `yes` where `a` and `b` pass the `test`, and `no` elsewhere.
    pub(super) fn choose(test: Op, operands: [Self; 4]) -> Self {
        let [a, b, yes, no] = Self::aligned(operands);
        with!(|a, b, yes, no| {
            let passes = match test {
                Op::Less => a.lt(&b),
                Op::LessEqual => a.le(&b),
                _ => TryEq::eq(&a, &b),
            };
            passes.choose(yes, no).into()
        })
    }

    pub(super) fn sum(self, way: Way) -> Self {
        let (down, across) = self.shape();
        let x = self;
        with!(|x| Self::from(match way {
            Way::Down => x.sum::<(usize,), Axis<0>>().reshape_like(&(1, across)),
            Way::Across => x.sum::<(usize,), Axis<1>>().reshape_like(&(down, 1)),
        }))
    }

    /// Across each row.
    pub(super) fn ln_sum_exp(self) -> Self {
        let (down, _) = self.shape();
        let x = self;
        with!(|x| x.logsumexp::<(usize,), Axis<1>>().reshape_like(&(down, 1)).into())
    }

    pub(super) fn reshape(self, shape: Shape) -> Self {
        let x = self;
        with!(|x| x.reshape_like(&shape).into())
    }

    pub(super) fn slice(self, way: Way, range: Range<usize>) -> Self {
        let x = self;
        with!(|x| Self::from(match way {
            Way::Down => x.slice((range, ..)),
            Way::Across => x.slice((.., range)),
        }))
    }

    /// This matrix, and then the `other` one.
    pub(super) fn join(self, way: Way, other: Self) -> Self {
        let x = self;
        with!(|x, other| Self::from(match way {
            Way::Down => (x, other).concat_along(Axis::<0>),
            Way::Across => (x, other).concat_along(Axis::<1>),
        }))
    }

    /// A row for each of `parts`, which hold `len` numbers or one. There is at least one.
    pub(super) fn stack(parts: &[Self], len: usize) -> Self {
        let row = |part: &Self| match part.shape() {
            (1, 1) => part.clone().broadcast((1, len)),
            _ => part.clone(),
        };
        macro_rules! stacked {
            ($Device:ident) => {{
                let rows = parts.iter().filter_map(|part| match row(part) {
                    Self::$Device(row) => Some(row.reshape_like(&(len,))),
                    #[allow(unreachable_patterns, reason = "without CUDA there is one device")]
                    _ => None,
                });
                rows.collect::<Vec<_>>().stack().into()
            }};
        }
        match parts[0] {
            Self::Cpu(_) => stacked!(Cpu),
            #[cfg(feature = "cuda")]
            Self::Cuda(_) => stacked!(Cuda),
        }
    }

    fn aligned<const N: usize>(all: [Self; N]) -> [Self; N] {
        let shape = common(all.iter().map(Self::shape));
        all.map(|matrix| matrix.broadcast(shape))
    }

    /// A view that copies nothing.
    pub(super) fn broadcast(self, shape: Shape) -> Self {
        let own = self.shape();
        let x = self;
        with!(|x| Self::from(match own {
            _ if own == shape => x,
            (1, 1) => x.reshape_like(&()).broadcast_like(&shape),
            (1, across) => x.reshape_like(&(across,)).broadcast_like::<_, Axis<0>>(&shape),
            (down, _) => x.reshape_like(&(down,)).broadcast_like::<_, Axis<1>>(&shape),
        }))
    }
}
