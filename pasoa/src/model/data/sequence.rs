//! The log likelihood of rows that share a hidden state, by one pass along their trail.
//!
//! Rows on the trail that are not among them still move the state.

use std::sync::Arc;

use super::row::Row;
use crate::backends::{Columns, Function, slices};
use crate::graph::Inputs;
use crate::model::likelihood::row_density::RowDensity;
use crate::model::state::dynamics::Dynamics;
use crate::model::state::trail::Trail;

/// A gradient keeps the state at every so many rows, and works out those between again.
const STRETCH: usize = 128;

#[derive(Clone)]
pub(crate) struct Sequence {
    pub(crate) dynamics: Arc<Dynamics>,
    /// In the order of their trails. There is at least one.
    pub(crate) rows: Vec<(Arc<Row>, Arc<RowDensity>)>,
    /// Those of the last row, which is on no trail yet.
    last_inputs: Vec<f64>,
}

/// One place along the trail.
#[derive(Clone, Copy)]
pub(crate) struct Stop<'a> {
    pub(crate) inputs: &'a [f64],
    /// If the row counts.
    pub(crate) density: Option<&'a RowDensity>,
}

impl Sequence {
    pub(crate) fn new(dynamics: &Arc<Dynamics>, row: &Row, density: Arc<RowDensity>) -> Self {
        Self {
            dynamics: Arc::clone(dynamics),
            rows: vec![(Arc::new(row.clone()), density)],
            last_inputs: row.inputs(),
        }
    }

    pub(crate) fn push(&mut self, row: &Row, density: Arc<RowDensity>) {
        let place =
            self.rows.partition_point(|(own, _)| own.state.trail.len() < row.state.trail.len());
        self.rows.insert(place, (Arc::new(row.clone()), density));
        self.last_inputs = self.last().inputs();
    }

    fn last(&self) -> &Row {
        &self.rows[self.rows.len() - 1].0
    }

    fn trail(&self) -> &Trail {
        &self.last().state.trail
    }

    pub(crate) fn work(&self) -> usize {
        let densities: usize = self.rows.iter().map(|(_, density)| density.function.work()).sum();
        densities + self.trail().len() * self.dynamics.next_hidden.work()
    }

    /// From row number `first` to the last that counts.
    pub(super) fn stops(&self, first: usize) -> Vec<Stop<'_>> {
        let inputs = self.trail().inputs_from(first).into_iter().chain([&self.last_inputs[..]]);
        let mut stops: Vec<Stop<'_>> =
            inputs.map(|inputs| Stop { inputs, density: None }).collect();
        for (row, density) in &self.rows {
            stops[row.state.trail.len() - first].density = Some(density);
        }
        stops
    }

    pub(super) fn add_ln_likelihood(
        &self,
        theta: &Columns,
        scratch: &mut Columns,
        out: &mut [f64],
    ) {
        let start = &self.rows[0].0.state.trail;
        let mut lanes = start.lanes(&self.dynamics, theta);
        let stops = self.stops(start.len());
        for (left, stop) in (0..stops.len()).rev().zip(&stops) {
            if let Some(density) = stop.density {
                density.function.eval(&lanes, stop.inputs, scratch);
                slices::add_scaled(out, 1.0, &scratch[0]);
            }
            if left > 0 {
                self.dynamics.step(&mut lanes, stop.inputs, scratch);
            }
        }
        if stops.len() > 1 {
            self.trail().remember(&self.dynamics, &lanes);
        }
    }

    /// The log likelihood of each row that counts, for one θ.
    pub(super) fn each_at(&self, theta: &[f64]) -> Vec<f64> {
        let mut logs = Vec::new();
        self.visit(&Columns::one(theta), |lanes, stop| {
            logs.extend(stop.density.map(|own| own.function.values(lanes, stop.inputs)[0][0]));
        });
        logs
    }

    /// Shows each stop to `visit`, with θ and the hidden state before it.
    pub(super) fn visit(&self, theta: &Columns, mut visit: impl FnMut(&Columns, Stop<'_>)) {
        let mut lanes = self.dynamics.start(theta);
        let mut scratch = Columns::default();
        for stop in self.stops(0) {
            visit(&lanes, stop);
            self.dynamics.step(&mut lanes, stop.inputs, &mut scratch);
        }
    }

    /// Marks the scalars of θ that the rows read, themselves or through the hidden state.
    pub(super) fn mark_read(&self, read: &mut [bool]) {
        if !read.contains(&false) {
            return;
        }
        for (row, density) in &self.rows {
            for &lane in &density.read {
                match lane.checked_sub(read.len()) {
                    None => read[lane] = true,
                    Some(hidden) => row.state.trail.mark_sources(&self.dynamics, hidden, read),
                }
            }
        }
    }

    /// Each lane's gradient of `power` times the log likelihood.
    pub(crate) fn gradient(&self, theta: &Columns, power: f64) -> Columns {
        let dynamics = &*self.dynamics;
        let stops = self.stops(0);
        let first = dynamics.start(theta);
        let mut pass = Backwards {
            dynamics,
            powers: Columns::from_fn(theta.len(), 1, |_, _| power),
            slopes: Columns::new(theta.len(), first.width()),
            scratch: Columns::default(),
        };
        let starts = pass.states(first, &stops, STRETCH);
        for (start, stretch) in starts.into_iter().zip(stops.chunks(STRETCH)).rev() {
            for (lanes, stop) in pass.states(start, stretch, 1).iter().zip(stretch).rev() {
                pass.through(&dynamics.next_hidden, lanes, stop.inputs);
                if let Some(density) = stop.density {
                    pass.add(density, lanes, stop.inputs);
                }
            }
        }
        pass.through(&dynamics.first_hidden, theta, &[]);
        pass.slopes.first(dynamics.first_hidden.lanes)
    }
}

/// Reverse mode along a trail.
struct Backwards<'a> {
    dynamics: &'a Dynamics,
    powers: Columns,
    /// Of the later rows' log likelihood, in θ and in the hidden state before them.
    slopes: Columns,
    scratch: Columns,
}

impl Backwards<'_> {
    /// The lanes before each `every`-th stop.
    fn states(&mut self, mut lanes: Columns, stops: &[Stop<'_>], every: usize) -> Vec<Columns> {
        let needed = (stops.len() - 1) / every * every;
        let mut states = vec![lanes.clone()];
        for (done, stop) in (1..).zip(&stops[..needed]) {
            self.dynamics.step(&mut lanes, stop.inputs, &mut self.scratch);
            if done % every == 0 {
                states.push(lanes.clone());
            }
        }
        states
    }

    /// Takes the slopes in the hidden state back through the function that `gives` it.
    fn through(&mut self, gives: &Function, lanes: &Columns, inputs: &[f64]) {
        let hidden: Vec<usize> = (self.dynamics.first_hidden.lanes..self.slopes.width()).collect();
        let later = self.slopes.columns(&hidden);
        hidden.into_iter().for_each(|column| self.slopes[column].fill(0.0));
        gives.pullback(Inputs::Lanes, (lanes, inputs), &later, &mut self.scratch);
        self.add_scratch();
    }

    fn add(&mut self, density: &RowDensity, lanes: &Columns, inputs: &[f64]) {
        density.function.pullback(Inputs::Lanes, (lanes, inputs), &self.powers, &mut self.scratch);
        self.add_scratch();
    }

    fn add_scratch(&mut self) {
        for column in 0..self.scratch.width() {
            slices::add_scaled(&mut self.slopes[column], 1.0, &self.scratch[column]);
        }
    }
}
