//! A system of differential equations whose state may jump at known times.

use super::events::{self, earliest, just_after};
use super::tolerance::{Origin, Tolerance};
use crate::graph::{Digest, Expr, Graph, Op, Subgraph};

/// An amount that is added to one scalar of the state at some time.
#[derive(Clone, Copy)]
pub(crate) struct Bolus<'g> {
    pub(crate) time: Expr<'g>,
    pub(crate) index: Expr<'g>,
    pub(crate) amount: Expr<'g>,
}

impl<'g> Bolus<'g> {
    /// Whether it comes at time 0 or later, and goes into a state of this `size`.
    pub(crate) fn is_valid(&self, size: usize) -> Expr<'g> {
        self.time.ge(0.0).and(self.index.ge(0.0)).and(self.index.lt(size as f64))
    }
}

/// What a model says in one `ode`, apart from the times that it asks for.
#[derive(PartialEq)]
pub(crate) struct Equations {
    /// From the time, the state and the parameters to [`Self::outputs`].
    pub(crate) function: Subgraph,
    /// The number of scalars in the state.
    pub(crate) size: usize,
    pub(crate) tolerance: Tolerance,
}

impl Equations {
    pub(crate) fn outputs<'g>(
        derivative: &[Expr<'g>],
        start: &[Expr<'g>],
        boluses: &[Bolus<'g>],
    ) -> Vec<Expr<'g>> {
        let boluses = boluses.iter().flat_map(|bolus| [bolus.time, bolus.index, bolus.amount]);
        derivative.iter().chain(start).copied().chain(boluses).collect()
    }

    pub(super) fn digest(&self) -> u64 {
        let digest = Digest::EMPTY.text("ode").word(self.size as u64);
        let digest = self.tolerance.add_to(digest);
        self.function.digests().into_iter().fold(digest, Digest::word).0
    }
}

/// The inputs of a system's functions, in some graph.
#[derive(Clone)]
pub(super) struct Point<'g> {
    pub(super) time: Expr<'g>,
    /// A time just after the latest event, which says which side of each jump the point is on.
    pub(super) piece: Expr<'g>,
    pub(super) state: Vec<Expr<'g>>,
    pub(super) parameters: Vec<Expr<'g>>,
}

impl<'g> Point<'g> {
    /// The point whose scalars are the first lanes of the `graph`.
    pub(super) fn of_lanes(graph: &'g Graph, size: usize, parameters: usize) -> Self {
        let lanes = graph.lanes(0..2 + size + parameters);
        let (state, parameters) = lanes[2..].split_at(size);
        Self {
            time: lanes[0],
            piece: lanes[1],
            state: state.to_vec(),
            parameters: parameters.to_vec(),
        }
    }

    pub(super) fn scalars(&self) -> Vec<Expr<'g>> {
        [&[self.time, self.piece][..], &self.state, &self.parameters].concat()
    }

    /// Another time and state in the same piece.
    pub(super) fn moved(&self, time: Expr<'g>, state: Vec<Expr<'g>>) -> Self {
        Self { time, piece: self.piece, state, parameters: self.parameters.clone() }
    }

    /// The point just after an event at this time, which leaves this `state`.
    pub(super) fn past_event(&self, state: Vec<Expr<'g>>) -> Self {
        Self { piece: just_after(self.time), ..self.moved(self.time, state) }
    }

    pub(super) fn evaluate(&self, function: &Subgraph) -> Vec<Expr<'g>> {
        function.inline(self.time.graph, &self.scalars(), &[])
    }

    /// The `outputs` as a function of this point, which is one of lanes.
    pub(super) fn function(&self, outputs: &[Expr<'g>]) -> Subgraph {
        Subgraph::new(self.time.graph, self.scalars().len(), 0, outputs)
    }
}

/// Each of its functions takes a [`Point`].
pub(super) struct System {
    /// The number of scalars in the model's own state. Any sensitivities follow in blocks of that size.
    pub(super) block: usize,
    /// What each of those sensitivities is the derivative of.
    pub(super) origins: Vec<Origin>,
    pub(super) parameters: usize,
    pub(super) tolerance: Tolerance,
    /// The state before any event at time 0.
    pub(super) start: Subgraph,
    pub(super) derivative: Subgraph,
    /// The time at which the piece ends.
    pub(super) next_event: Subgraph,
    /// The state after an event, from the point before it.
    pub(super) jump: Subgraph,
}

impl System {
    pub(super) fn new(Equations { function, size, tolerance }: &Equations) -> Self {
        let graph = Graph::default();
        let parameters = function.lanes - 1 - size;
        let point = Point::of_lanes(&graph, *size, parameters);
        let (outputs, roots) =
            events::on_piece(function, [point.time, point.piece], &point.state, &point.parameters);
        let (derivative, rest) = outputs.split_at(*size);
        let (start, boluses) = rest.split_at(*size);
        let boluses =
            boluses.chunks(3).map(|own| Bolus { time: own[0], index: own[1], amount: own[2] });
        let boluses: Vec<Bolus<'_>> = boluses.collect();

        let are_valid = graph.all(boluses.iter().map(|bolus| bolus.is_valid(*size)));
        let start: Vec<_> = start.iter().map(|&value| are_valid.select(value, f64::NAN)).collect();
        let times = boluses.iter().map(|bolus| bolus.time).chain(roots);
        Self {
            block: *size,
            origins: Vec::new(),
            parameters,
            tolerance: *tolerance,
            start: point.function(&start),
            derivative: point.function(derivative),
            next_event: point.function(&[earliest(point.piece, times)]),
            jump: point.function(&dosed(&point, &boluses)),
        }
    }

    pub(super) fn size(&self) -> usize {
        self.block + self.origins.len()
    }

    /// Whether the derivative changes with the time inside a piece.
    pub(super) fn is_forced(&self) -> bool {
        self.derivative.reads(|lane| lane == 0).contains(&true)
    }

    /// The derivative at a point inside a step. Such a point is only a rough guess, and can be
    /// negative where the solution never is. So a root or a power of it is taken at 0 instead.
    pub(super) fn derivative_at_stage<'g>(&self, point: &Point<'g>) -> Vec<Expr<'g>> {
        let graph = point.time.graph;
        self.derivative.inline_with(graph, &point.scalars(), &[], |op, operands| match op {
            Op::Sqrt | Op::Ln => operands[0].max(0.0).map(op),
            _ => graph.apply(op, &operands[..op.arity()]),
        })
    }
}

/// The state after those `boluses` that are due at the point's time.
fn dosed<'g>(point: &Point<'g>, boluses: &[Bolus<'g>]) -> Vec<Expr<'g>> {
    let mut state = point.state.clone();
    for bolus in boluses {
        let is_due = bolus.time.gt(point.piece).and(bolus.time.le(just_after(point.time)));
        for (index, value) in state.iter_mut().enumerate() {
            *value = *value + is_due.and(bolus.index.eq(index as f64)).times(bolus.amount);
        }
    }
    state
}
