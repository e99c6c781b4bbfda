//! The forward sensitivities s = ∂y/∂p of a solution, which obey ds/dt = (∂f/∂y) s + ∂f/∂p.
//!
//! An event at time τ(p) takes y to g(τ, y, p). It takes s to
//! (∂g/∂y)(s + f⁻ ∂τ/∂p) + (∂g/∂t - f⁺) ∂τ/∂p + ∂g/∂p, where f⁻ and f⁺ are the derivatives before
//! and after it (Galán, Feehery and Barton, 1999). The state and its sensitivities together are
//! again a [`System`], so second derivatives need nothing more.

use super::system::{Point, System};
use super::tolerance::Origin;
use crate::graph::{Expr, Graph, Subgraph, Tangent, tangents};

/// The derivatives of some values in the scalars of a point.
pub(super) struct Jacobian<'g> {
    /// For each value, by the scalar's place in [`Point::scalars`].
    rows: Vec<Tangent<'g>>,
    size: usize,
    zero: Expr<'g>,
}

/// The places of the time and of the state's first scalar.
const TIME: usize = 0;
const STATE: usize = 2;

impl<'g> Jacobian<'g> {
    /// Of a `function`, at a `point` whose scalars are all lanes.
    pub(super) fn new(function: &Subgraph, point: &Point<'g>) -> Self {
        let graph = point.time.graph;
        let inputs: Vec<_> = point.scalars().into_iter().enumerate().collect();
        let rows = tangents(graph, &point.evaluate(function), &inputs, usize::MAX);
        Self {
            rows: rows.expect("the budget has no limit"),
            size: point.state.len(),
            zero: graph.constant(0.0),
        }
    }

    fn column(&self, place: usize) -> Vec<Expr<'g>> {
        self.rows.iter().map(|row| row.get(&place).copied().unwrap_or(self.zero)).collect()
    }

    pub(super) fn in_time(&self) -> Vec<Expr<'g>> {
        self.column(TIME)
    }

    pub(super) fn in_parameter(&self, parameter: usize) -> Vec<Expr<'g>> {
        self.column(STATE + self.size + parameter)
    }

    /// The scalars of the state that the value in this `row` reads, with its derivative in each.
    pub(super) fn in_state(&self, row: usize) -> impl Iterator<Item = (usize, Expr<'g>)> {
        let entries = self.rows[row].range(STATE..STATE + self.size);
        entries.map(|(&place, &slope)| (place - STATE, slope))
    }

    /// The total derivatives, where the state changes as `moves` and the rest adds `direct`.
    pub(super) fn total(&self, moves: &[Expr<'g>], direct: Vec<Expr<'g>>) -> Vec<Expr<'g>> {
        let of_row = |(row, direct): (usize, Expr<'g>)| {
            self.in_state(row).fold(direct, |sum, (scalar, slope)| sum + slope * moves[scalar])
        };
        direct.into_iter().enumerate().map(of_row).collect()
    }
}

/// The system whose state is that of `system`, and then its derivatives in each `chosen` parameter.
pub(super) fn extended(system: &System, chosen: &[usize]) -> System {
    let size = system.size();
    let graph = Graph::default();
    let whole = Point::of_lanes(&graph, size * (1 + chosen.len()), system.parameters);
    let point = whole.moved(whole.time, whole.state[..size].to_vec());
    let functions = [&system.start, &system.derivative, &system.next_event, &system.jump];
    let [mut start, mut derivative, next_event, mut jump] =
        functions.map(|own| point.evaluate(own));
    let [of_start, of_derivative, of_event, of_jump] =
        functions.map(|own| Jacobian::new(own, &point));
    let before = derivative.clone();
    let after = point.past_event(jump.clone()).evaluate(&system.derivative);

    let mut origins = system.origins.clone();
    for (&parameter, slopes) in chosen.iter().zip(whole.state[size..].chunks(size)) {
        origins.extend((0..size).map(|scalar| Origin { scalar, parameter }));
        start.extend(of_start.in_parameter(parameter));
        derivative.extend(of_derivative.total(slopes, of_derivative.in_parameter(parameter)));

        let delay = of_event.in_parameter(parameter)[0];
        let moves: Vec<_> = slopes.iter().zip(&before).map(|(&s, &f)| s + delay.times(f)).collect();
        let parts = of_jump.in_parameter(parameter).into_iter().zip(of_jump.in_time()).zip(&after);
        let direct = parts.map(|((own, in_time), &f)| own + delay.times(in_time - f));
        jump.extend(of_jump.total(&moves, direct.collect()));
    }
    System {
        origins,
        start: whole.function(&start),
        derivative: whole.function(&derivative),
        next_event: whole.function(&next_event),
        jump: whole.function(&jump),
        ..*system
    }
}
