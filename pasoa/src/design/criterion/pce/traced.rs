//! The bound for a traced model, and its gradient in the designs.
//!
//! The model runs once for each row and each draw, and a pair kernel does the rest. That needs a
//! state in which the batch's own observations have no part.

use std::cell::RefCell;

use super::extent::Extent;
use super::gains::{Estimate, Gains};
use crate::backends::pairs::{self, Kernel, OWN, Pairs, Slopes, Term, WEIGHT};
use crate::backends::{Columns, Function, slices};
use crate::design::criterion::minibatch::Minibatch;
use crate::distributions::Contrast;
use crate::graph::{Graph, Inputs};
use crate::model::{Compiled, Course, Sites};

/// Discrete choices are enumerated while their cases multiply to at most this.
const MAX_CASES: usize = 9;

pub(super) struct Traced {
    pub(super) cases: usize,
    /// From a minibatch's rows and draws to the pair kernel's.
    rows: Function,
    draws: Function,
    terms: Vec<Term>,
    kernel: Kernel,
}

#[derive(Default)]
struct Scratch {
    rows: Columns,
    draws: Columns,
    pairs: pairs::Scratch,
    gains: Gains,
    slopes: Slopes,
    pulled: Columns,
}

thread_local!(static SCRATCH: RefCell<Box<Scratch>> = RefCell::default());

impl Traced {
    pub(super) fn new(
        model: &Compiled,
        likelihood: &Sites,
        Extent { designs: batch, counted }: Extent,
    ) -> Self {
        let parameters = model.lanes();
        // Every minibatch is drawn from the same particles.
        let graph = Graph::remembering();
        let lanes = graph.lanes(0..parameters + batch * model.observations.len() + 1);
        let (designs, known) = model.batch_inputs(&graph, batch);
        let mut course = Course { lanes: lanes[..parameters].to_vec(), known };
        let unread = vec![graph.constant(f64::NAN); model.observations.len()];
        let case_number = lanes[lanes.len() - 1];
        let mut contrasts = Vec::<Contrast<'_>>::new();
        let mut weight = graph.constant(1.0);
        let mut cases = 1;
        let noise = lanes[parameters..].chunks(model.observations.len());
        for (slot, (design, scores)) in designs.iter().zip(noise).enumerate() {
            let outputs =
                likelihood.arguments.inline(&graph, &course.lanes, &course.setting(design));
            model.dynamics.advance(&mut course, design, &unread);
            for site in &likelihood.sites {
                let observed = site.observed(&site.branches[0], &outputs);
                // This site's case is one digit of the row's case number.
                let case = observed.cases().filter(|own| own * cases <= MAX_CASES).map(|own| {
                    let rest = (case_number / cases as f64).floor();
                    cases *= own;
                    rest - own as f64 * (rest / own as f64).floor()
                });
                let outcome = site.outcome(&outputs, scores, case, &likelihood.varies);
                contrasts.extend(outcome.terms.into_iter().filter(|_| slot < counted));
                weight = weight * outcome.weight;
            }
        }
        let own = graph
            .sum(contrasts.iter().map(|each| each.term.value(each.x, each.weight, &each.draw)));
        let mut row_outputs = vec![own, weight];
        row_outputs.extend(contrasts.iter().flat_map(|each| [each.x, each.weight]));
        let draw_outputs: Vec<_> = contrasts.iter().flat_map(|each| each.draw.clone()).collect();
        let inputs = model.batch_width(batch);
        let rows = Function::new(&graph, lanes.len(), inputs, &row_outputs);
        let draws = Function::new(&graph, parameters, inputs, &draw_outputs);
        let terms: Vec<_> = contrasts.iter().map(|each| each.term).collect();

        let kernel = Kernel::new(&terms, &draws.reads_shared(|_| true));
        Self { cases, rows, draws, terms, kernel }
    }

    /// The functions of a [`Broadcast`](super::broadcast::Broadcast).
    pub(super) fn for_device(self) -> [Function; 3] {
        [self.rows, self.draws, ln_ratio(&self.terms)]
    }

    pub(super) fn estimate(
        &self,
        minibatch: &Minibatch,
        designs: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Estimate {
        SCRATCH.with_borrow_mut(|scratch| {
            let estimate = self.contrast(minibatch, designs, gradient.is_some(), scratch);
            if let Some(gradient) = gradient {
                let Scratch { rows, gains, slopes, .. } = &mut **scratch;
                gains.weight_slopes(&estimate, &rows[WEIGHT], self.cases, &mut slopes.rows[WEIGHT]);
                self.pull_back(minibatch, designs, scratch, gradient);
            }
            estimate
        })
    }

    pub(super) fn work(&self) -> usize {
        self.rows.work()
    }

    /// With `with_slopes`, it leaves the estimate's slopes in the kernel's columns.
    fn contrast(
        &self,
        minibatch: &Minibatch,
        designs: &[f64],
        with_slopes: bool,
        scratch: &mut Scratch,
    ) -> Estimate {
        let Scratch { rows, draws, pairs, gains, slopes, .. } = scratch;
        self.rows.eval(&minibatch.rows, designs, rows);
        self.draws.eval(&minibatch.draws, designs, draws);
        if with_slopes {
            for (slopes, like) in [(&mut slopes.rows, &*rows), (&mut slopes.draws, &*draws)] {
                slopes.reshape(like.len(), like.width());
                slopes.fill(0.0);
            }
        }
        gains.estimate(minibatch, rows, self.cases, |part, sums| {
            let meeting = Pairs {
                rows,
                draws,
                row_range: part.rows,
                draw_range: part.draws,
                sign: part.sign,
            };
            self.kernel.run(&meeting, pairs, sums, with_slopes.then_some(&mut *slopes));
        })
    }

    /// Takes the slopes back through the model, to the designs.
    fn pull_back(
        &self,
        minibatch: &Minibatch,
        designs: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    ) {
        let Scratch { rows, slopes, pulled, .. } = scratch;
        let count = (rows.len() / self.cases) as f64;
        gradient.fill(0.0);
        for (function, lanes, slopes) in [
            (&self.rows, &minibatch.rows, &slopes.rows),
            (&self.draws, &minibatch.draws, &slopes.draws),
        ] {
            function.pullback(Inputs::Shared, (lanes, designs), slopes, pulled);
            for (place, slope) in gradient.iter_mut().enumerate() {
                *slope += slices::sum(&pulled[place]) / count;
            }
        }
    }
}

/// What the pair kernel does for one pair, from a row's columns and then a draw's.
fn ln_ratio(terms: &[Term]) -> Function {
    let row_width = WEIGHT + 1 + 2 * terms.len();
    let graph = Graph::default();
    let lanes = graph.lanes(0..row_width + terms.iter().map(|term| term.columns()).sum::<usize>());
    let mut first = row_width;
    let values = terms.iter().zip(lanes[WEIGHT + 1..].chunks(2)).map(|(term, own)| {
        let draw = &lanes[first..][..term.columns()];
        first += draw.len();
        term.value(own[0], own[1], draw)
    });
    Function::new(&graph, lanes.len(), 0, &[graph.sum(values) - lanes[OWN]])
}
