//! The bound on a device. Rows go down and draws across, so broadcasting forms every pair.
//!
//! One download has each row's sum over its pairs. The host makes the gains of those, and sends back
//! the slopes in the sums. A second download has the gradient.

use std::ops::Range;

use super::gains::{Estimate, Gains, Part, parts};
use crate::backends::pairs::{WEIGHT, is_counted};
use crate::backends::{Backend, Columns, Device, Fetched, Function, Grid, Rows, Way};
use crate::design::criterion::minibatch::Minibatch;
use crate::graph::{Graph, Inputs};

/// A sum is held below this, so that a gain stays finite.
const GREATEST_SUM: f64 = 1e30;

pub(super) struct Broadcast {
    /// From a minibatch's rows to [`OWN`](crate::backends::pairs::OWN), [`WEIGHT`] and what else a pair needs, and likewise from its draws.
    rows: Function,
    draws: Function,
    /// From those two sets of outputs, side by side, to the log of their likelihood ratio.
    ln_ratio: Function,
    /// The ratio itself, with the shared inputs as further lanes, so that one pass back gives all slopes.
    ratio: Function,
    cases: usize,
    backend: Backend,
}

impl Broadcast {
    pub(super) fn new(
        [rows, draws, ln_ratio]: [Function; 3],
        cases: usize,
        backend: Backend,
    ) -> Self {
        let graph = Graph::default();
        let lanes = graph.lanes(0..ln_ratio.lanes + ln_ratio.shared);
        let ratio = ln_ratio.inline(&graph, &lanes, &lanes[ln_ratio.lanes..])[0].exp();
        let ratio = Function::new(&graph, lanes.len(), 0, &[ratio]);
        Self { rows, draws, ln_ratio, ratio, cases, backend }
    }

    /// The operations for so many rows and draws.
    pub(super) fn work(&self, rows: usize, draws: usize) -> usize {
        rows * draws * self.ln_ratio.work() + rows * self.rows.work() + draws * self.draws.work()
    }

    pub(super) fn estimate(
        &self,
        minibatch: &Minibatch,
        inputs: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Estimate {
        let device = Device::of(self.backend).expect("this form is only made for a device");
        let pass = Pass::new(self, device, minibatch, inputs);
        let (rows, sums) = pass.sums();
        let mut gains = Gains::default();
        let mut each = sums.iter();
        let estimate = gains.estimate(minibatch, &rows, self.cases, |part, out| {
            for (row, sum) in part.rows.zip(each.next().into_iter().flatten()) {
                out[row] = if is_counted(&rows, row) { sum.min(GREATEST_SUM) } else { f64::NAN };
            }
        });
        if let Some(gradient) = gradient {
            let in_sums = |(part, sums): (Part, &Vec<f64>)| {
                let slope = |(row, sum): (usize, &f64)| match is_counted(&rows, row) {
                    true => -part.sign * rows[WEIGHT][row] / (1.0 + sum),
                    false => 0.0,
                };
                part.rows.clone().zip(sums).map(slope).collect()
            };
            let mut slopes: Vec<Vec<f64>> = parts(minibatch).zip(&sums).map(in_sums).collect();
            let mut in_weights = vec![0.0; rows.len()];
            gains.weight_slopes(&estimate, &rows[WEIGHT], self.cases, &mut in_weights);
            slopes.push(in_weights);
            let count = (rows.len() / self.cases) as f64;
            let totals = pass.gradient(&slopes, gradient.len());
            for (slope, total) in gradient.iter_mut().zip(totals) {
                *slope = total.at(0, 0) / count;
            }
        }
        estimate
    }
}

/// One minibatch on the device.
struct Pass<'a> {
    form: &'a Broadcast,
    device: Device,
    minibatch: &'a Minibatch,
    inputs: Rows,
    row_lanes: Vec<Grid>,
    draw_lanes: Vec<Grid>,
    /// The outputs of the form's functions of those.
    rows: Vec<Grid>,
    draws: Vec<Grid>,
}

impl<'a> Pass<'a> {
    fn new(form: &'a Broadcast, device: Device, minibatch: &'a Minibatch, inputs: &[f64]) -> Self {
        let inputs = Rows::one(inputs);
        let row_lanes = device.upload_columns(&minibatch.rows, form.rows.lanes, Way::Down);
        let draw_lanes = device.upload_columns(&minibatch.draws, form.draws.lanes, Way::Across);
        let rows = form.rows.apply(&device, &row_lanes, &inputs);
        let draws = form.draws.apply(&device, &draw_lanes, &inputs);
        Self { form, device, minibatch, inputs, row_lanes, draw_lanes, rows, draws }
    }

    /// A part's draws, at most `tile` at a time, each with the lanes of their pairs.
    fn tiles(&self, part: &Part, tile: usize) -> impl Iterator<Item = (Range<usize>, Vec<Grid>)> {
        let rows: Vec<Grid> =
            self.rows.iter().map(|grid| grid.slice(Way::Down, part.rows.clone())).collect();
        let end = part.draws.end;
        part.draws.clone().step_by(tile).map(move |first| {
            let range = first..end.min(first + tile);
            let draws = self.draws.iter().map(|grid| grid.slice(Way::Across, range.clone()));
            let lanes = rows.iter().cloned().chain(draws).collect();
            (range, lanes)
        })
    }

    /// [`OWN`](crate::backends::pairs::OWN) and [`WEIGHT`], and for each part, the sum over each of its rows' pairs.
    fn sums(&self) -> (Columns, Vec<Vec<f64>>) {
        let ln_ratio = &self.form.ln_ratio;
        let mut wanted = self.rows[..=WEIGHT].to_vec();
        let mut owners = Vec::new();
        let mut sums = Vec::new();
        for (index, part) in parts(self.minibatch).enumerate() {
            for (range, lanes) in self.tiles(&part, ln_ratio.tile(part.rows.len())) {
                let logs = ln_ratio.apply(&self.device, &lanes, &self.inputs).remove(0);
                wanted.push(logs.ln_sum_exp(range.len()));
                owners.push(index);
            }
            sums.push(vec![0.0; part.rows.len()]);
        }
        let fetched = self.device.download(&wanted);
        for (logs, owner) in fetched[WEIGHT + 1..].iter().zip(owners) {
            sums[owner].iter_mut().enumerate().for_each(|(row, sum)| *sum += logs.at(row, 0).exp());
        }
        let at = |row: usize, column: usize| fetched[column].at(row, 0);
        (Columns::from_fn(self.minibatch.rows.len(), WEIGHT + 1, at), sums)
    }

    /// In the first `width` inputs, from the `slopes` in each part's sums and then in the weights.
    fn gradient(&self, slopes: &[Vec<f64>], width: usize) -> Vec<Fetched> {
        let Self { form, device, minibatch, inputs, .. } = self;
        let slopes: Vec<_> = slopes.iter().map(|own| (own, Way::Down.shape(own.len()))).collect();
        let slopes = device.upload(&slopes);
        let mut totals = Totals {
            rows: vec![Grid::Number(0.0); self.rows.len()],
            draws: vec![Grid::Number(0.0); self.draws.len()],
            inputs: vec![Grid::Number(0.0); width],
        };
        totals.rows[WEIGHT] = slopes[slopes.len() - 1].clone();
        for (part, in_sums) in parts(minibatch).zip(slopes) {
            self.add_pairs(&part, &[in_sums], &mut totals);
        }
        for (function, lanes, slopes, way, count) in [
            (&form.rows, &self.row_lanes, &totals.rows, Way::Down, minibatch.rows.len()),
            (&form.draws, &self.draw_lanes, &totals.draws, Way::Across, minibatch.draws.len()),
        ] {
            let pulled = function.pull(device, Inputs::Shared, (lanes, inputs), slopes);
            for (total, term) in totals.inputs.iter_mut().zip(pulled) {
                *total += term.sum(way, count);
            }
        }
        device.download(&totals.inputs)
    }

    fn add_pairs(&self, part: &Part, in_sums: &[Grid], totals: &mut Totals) {
        let Self { form: Broadcast { ratio, .. }, device, minibatch, .. } = self;
        let down = part.rows.len();
        for (range, mut lanes) in self.tiles(part, ratio.adjoint(Inputs::Lanes).tile(down)) {
            let across = range.len();
            lanes.extend_from_slice(self.inputs.columns());
            let pulled = ratio.pull(device, Inputs::Lanes, (&lanes, &Rows::one(&[])), in_sums);
            let mut pulled = pulled.into_iter();
            for (total, term) in totals.rows.iter_mut().zip(&mut pulled) {
                let term = term.sum(Way::Across, across);
                *total += device.place(term, Way::Down, part.rows.clone(), minibatch.rows.len());
            }
            for (total, term) in totals.draws.iter_mut().zip(&mut pulled) {
                let term = term.sum(Way::Down, down);
                *total += device.place(term, Way::Across, range.clone(), minibatch.draws.len());
            }
            for (total, term) in totals.inputs.iter_mut().zip(pulled) {
                *total += term.sum(Way::Across, across).sum(Way::Down, down);
            }
        }
    }
}

/// The bound's slopes, so far, in what its pairs read.
struct Totals {
    rows: Vec<Grid>,
    draws: Vec<Grid>,
    inputs: Vec<Grid>,
}
