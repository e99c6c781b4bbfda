//! The prior contrastive estimate of a design's information (Foster et al., 2020):
//!
//! I(design) ≥ E ln [ p(y | θ₀) / (Σₗ₌₀ᴸ p(y | θₗ) / (L + 1)) ], with y drawn under θ₀.
//!
//! With targets t and nuisance η, I(t; y) = I(θ; y) - I(η; y | t). The second term is the same
//! bound, over contrastive draws that share the row's targets.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use super::sample::{GROUPS, Minibatch};
use crate::backends::pairs::{self, Kernel, OWN, Pairs, Slopes, WEIGHT};
use crate::backends::{Backend, Columns, Function, slices};
use crate::distributions::{Contrast, Outcome};
use crate::graph::{Graph, Inputs};
use crate::model::{Compiled, Likelihood, Sites, Source};
use crate::rng::Rng;

/// Discrete choices are enumerated while their cases multiply to at most this.
const MAX_CASES: usize = 9;

/// The bound for a batch of designs.
pub(crate) struct Bound {
    pub(crate) batch: usize,
    /// Scalar observations in the batch.
    pub(super) sites: usize,
    pub(super) cases: usize,
    backend: Backend,
    form: Form,
}

enum Form {
    Traced(Box<Traced>),
    ByHand(Arc<dyn Likelihood>, usize),
}

struct Traced {
    /// From a minibatch's rows and draws to the pair kernel's.
    rows: Function,
    draws: Function,
    kernel: Kernel,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    /// The mean share of θ₀ in the denominator. The bound is about half of this too low.
    pub(super) saturation: f64,
    /// How many rows had invalid arguments, and the first of them.
    pub(super) undefined: Option<(usize, usize)>,
}

#[derive(Default)]
struct Scratch {
    rows: Columns,
    draws: Columns,
    pairs: pairs::Scratch,
    slopes: Slopes,
    pulled: Columns,
    sums: Vec<f64>,
    gains: Vec<f64>,
}

thread_local!(static SCRATCH: RefCell<Box<Scratch>> = RefCell::default());

impl Bound {
    pub(crate) fn new(model: &Compiled, batch: usize, backend: Backend) -> Self {
        let (form, cases) = match &model.source {
            Source::Traced(sites) => trace(model, sites, batch),
            Source::ByHand(own) => (Form::ByHand(Arc::clone(own), model.designs.len()), 1),
        };
        Self { batch, sites: batch * model.observations.len(), cases, backend, form }
    }

    /// The estimate on one minibatch. Writes its gradient in the designs if asked, for a traced model.
    pub(crate) fn estimate(
        &self,
        minibatch: &Minibatch,
        designs: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Estimate {
        let traced = match &self.form {
            Form::Traced(traced) => traced,
            Form::ByHand(own, width) => {
                return self.by_hand(&**own, minibatch, designs.chunks(*width).collect());
            }
        };
        SCRATCH.with_borrow_mut(|scratch| {
            let Scratch { rows, draws, pairs, slopes, pulled, sums, gains } = &mut **scratch;
            traced.rows.eval(self.backend, &minibatch.rows, designs, rows);
            traced.draws.eval(self.backend, &minibatch.draws, designs, draws);
            if gradient.is_some() {
                for (slopes, like) in [(&mut slopes.rows, &*rows), (&mut slopes.draws, &*draws)] {
                    slopes.reshape(like.len(), like.width());
                    slopes.fill(0.0);
                }
            }
            let estimate = self.combine(
                minibatch,
                rows,
                sums,
                gains,
                |(row_range, draw_range, sign), sums| {
                    let wanted = gradient.is_some().then_some(&mut *slopes);
                    traced.kernel.run(
                        &Pairs { rows, draws, row_range, draw_range, sign },
                        pairs,
                        sums,
                        wanted,
                    );
                },
            );
            let Some(gradient) = gradient else { return estimate };

            // A weight's slope is its row's gain, less a baseline made of the other θ's gains.
            let count = (rows.len() / self.cases) as f64;
            let cases = slopes.rows[WEIGHT]
                .chunks_mut(self.cases)
                .zip(gains.chunks(self.cases))
                .zip(rows[WEIGHT].chunks(self.cases));
            for ((slopes, gains), weights) in cases {
                let own: f64 =
                    gains.iter().zip(weights).map(|(gain, weight)| gain * weight.max(0.0)).sum();
                let others = (estimate.value * count - own) / (count - 1.0);
                for ((slope, gain), &weight) in slopes.iter_mut().zip(gains).zip(weights) {
                    *slope = if weight > pairs::NEGLIGIBLE { gain - others } else { 0.0 };
                }
            }
            gradient.fill(0.0);
            for (function, lanes, slopes) in [
                (&traced.rows, &minibatch.rows, &slopes.rows),
                (&traced.draws, &minibatch.draws, &slopes.draws),
            ] {
                function.pullback(self.backend, Inputs::Shared, (lanes, designs), slopes, pulled);
                gradient
                    .iter_mut()
                    .enumerate()
                    .for_each(|(place, slope)| *slope += slices::sum(&pulled[place]) / count);
            }
            estimate
        })
    }

    /// Has `sum_pairs` fill in each part's Σₗ p(y | θₗ) / p(y | θ₀), and leaves each row's gain in `gains`.
    fn combine(
        &self,
        minibatch: &Minibatch,
        rows: &Columns,
        sums: &mut Vec<f64>,
        gains: &mut Vec<f64>,
        mut sum_pairs: impl FnMut((Range<usize>, Range<usize>, f64), &mut [f64]),
    ) -> Estimate {
        let (len, contrastive, weights) = (rows.len(), minibatch.contrastive, &rows[WEIGHT]);
        let (ceiling, count) = ((contrastive as f64 + 1.0).ln(), (len / self.cases) as f64);
        let groups = if minibatch.draws.len() > contrastive { GROUPS } else { 0 };
        let conditional = (0..groups).map(|g| {
            (
                g * len / GROUPS..(g + 1) * len / GROUPS,
                (g + 1) * contrastive..(g + 2) * contrastive,
                -1.0,
            )
        });
        sums.resize(len, 0.0);
        gains.clear();
        gains.resize(len, 0.0);
        let mut estimate = Estimate::default();
        for (range, draws, sign) in [(0..len, 0..contrastive, 1.0)].into_iter().chain(conditional) {
            sum_pairs((range.clone(), draws, sign), sums);
            let (sums, weights) = (&mut sums[range.clone()], &weights[range.clone()]);
            let (mut value, mut saturation) = (0.0, 0.0);
            for (sum, weight) in sums.iter_mut().zip(weights) {
                *sum += 1.0;
                saturation += if sum.is_nan() { 0.0 } else { weight / *sum };
            }
            slices::ln(sums);
            for ((gain, ln_sum), weight) in
                gains[range].iter_mut().zip(sums).zip(weights).filter(|((_, sum), _)| !sum.is_nan())
            {
                *gain += sign * (ceiling - *ln_sum);
                value += (ceiling - *ln_sum) * weight;
            }
            estimate.value += sign * value / count;
            estimate.saturation += sign.max(0.0) * saturation / count;
        }
        let own = &rows[OWN];
        let mut undefined = (0..len)
            .filter(|&row| weights[row].is_nan() || (weights[row] > 1e-3 && own[row].is_nan()));
        estimate.undefined =
            undefined.next().map(|first| ((1 + undefined.count()).div_ceil(self.cases), first));
        estimate
    }

    fn by_hand(
        &self,
        own: &dyn Likelihood,
        minibatch: &Minibatch,
        designs: Vec<&[f64]>,
    ) -> Estimate {
        let width = minibatch.draws.width();
        let predict = |theta: &[f64]| -> Vec<Vec<f64>> {
            designs.iter().map(|design| own.predict(theta, design)).collect()
        };
        let ln_density = |predictions: &[Vec<f64>], observations: &[Vec<f64>]| -> f64 {
            predictions
                .iter()
                .zip(observations)
                .map(|(prediction, y)| own.log_density(prediction, y))
                .sum()
        };
        let others: Vec<_> =
            (0..minibatch.draws.len()).map(|lane| predict(&minibatch.draws.lane(lane))).collect();
        let mut rows = Columns::from_fn(minibatch.rows.len(), 2, |_, _| 1.0);
        let mut simulated = Vec::new();
        for row in 0..rows.len() {
            let lane = minibatch.rows.lane(row);
            let (predictions, mut rng) = (predict(&lane[..width]), Rng::new(lane[width].to_bits()));
            let observations: Vec<Vec<f64>> =
                predictions.iter().map(|prediction| own.simulate(prediction, &mut rng)).collect();
            rows[OWN][row] = ln_density(&predictions, &observations);
            simulated.push(observations);
        }
        self.combine(
            minibatch,
            &rows,
            &mut Vec::new(),
            &mut Vec::new(),
            |(range, draws, _), sums| {
                for row in range {
                    let mut ratios: Vec<f64> = others[draws.clone()]
                        .iter()
                        .map(|other| ln_density(other, &simulated[row]) - rows[OWN][row])
                        .collect();
                    slices::exp(&mut ratios);
                    let sum: f64 = ratios.iter().filter(|ratio| ratio.is_finite()).sum();
                    sums[row] = if rows[OWN][row].is_finite() { sum } else { f64::NAN };
                }
            },
        )
    }
}

/// Builds the row and draw functions for `batch` designs, and counts the enumerated cases.
fn trace(model: &Compiled, traced: &Sites, batch: usize) -> (Form, usize) {
    let (parameters, width, graph) =
        (model.parameters.len(), model.designs.len(), Graph::default());
    let lanes = graph.lanes(0..parameters + batch * traced.sites.len() + 1);
    let (designs, case_number) = (graph.shared(0..batch * width), lanes[lanes.len() - 1]);
    let (mut terms, mut weight, mut cases) = (Vec::<Contrast<'_>>::new(), graph.constant(1.0), 1);
    for (design, scores) in
        designs.chunks(width).zip(lanes[parameters..].chunks(traced.sites.len()))
    {
        let outputs = traced.arguments.inline(&graph, &lanes, design);
        for (site, &score) in traced.sites.iter().zip(scores) {
            let observed = site.observed(&outputs);
            // This site's case is one digit of the row's case number.
            let case = observed.cases().filter(|own| own * cases <= MAX_CASES).map(|own| {
                let rest = (case_number / cases as f64).floor();
                cases *= own;
                rest - own as f64 * (rest / own as f64).floor()
            });
            let Outcome { terms: own, weight: factor } =
                observed.outcome(score, case, &traced.varies[site.arguments.clone()]);
            terms.extend(own);
            weight = weight * factor;
        }
    }
    let mut row_outputs = vec![
        graph.sum(terms.iter().map(|term| term.term.value(term.x, term.weight, &term.draw))),
        weight,
    ];
    row_outputs.extend(terms.iter().flat_map(|term| [term.x, term.weight]));
    let draw_outputs: Vec<_> = terms.iter().flat_map(|term| term.draw.clone()).collect();
    let draws = Function::new(&graph, parameters, designs.len(), &draw_outputs);
    let kernel = Kernel::new(
        &terms.iter().map(|term| term.term).collect::<Vec<_>>(),
        &draws.depends_on(Inputs::Shared),
    );
    (
        Form::Traced(Box::new(Traced {
            rows: Function::new(&graph, lanes.len(), designs.len(), &row_outputs),
            draws,
            kernel,
        })),
        cases,
    )
}
