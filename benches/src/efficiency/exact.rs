//! A task's posterior on a fixed quasi-random set of points, and its information by quadrature.

use super::law::Law;
use super::tasks::{Site, Task};

const POINTS: usize = 1 << 18;
/// A target takes this many values, so that the points which share one stand for its nuisance.
const TARGET_LEVELS: usize = 256;
/// The grid is first scored on a few of the points. Its leaders, and suggestions, get many.
const FEW: usize = 768;
const MANY: usize = 24_576;
const LEADERS: usize = 16;

pub(super) struct Exact<'a> {
    task: &'a Task,
    /// In order of the first parameter.
    points: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

/// Equally weighted points, with repeats.
type Sample<'a> = Vec<&'a [f64]>;

pub(super) struct Reference<'a> {
    task: &'a Task,
    few: Sample<'a>,
    many: Sample<'a>,
}

impl<'a> Exact<'a> {
    pub(super) fn new(task: &'a Task) -> Self {
        let levels = if task.has_target { TARGET_LEVELS } else { POINTS };
        let point = |index: usize| {
            let first = ((index / (POINTS / levels)) as f64 + 0.5) / levels as f64;
            let others = [2.0_f64, 3.0].map(|prime| ((index as f64 + 0.5) * prime.sqrt()).fract());
            (task.prior)([first, others[0], others[1]])
        };
        Self { task, points: (0..POINTS).map(point).collect(), weights: vec![1.0; POINTS] }
    }

    pub(super) fn tell(&mut self, design: &[f64], observation: &[f64]) {
        for (weight, theta) in self.weights.iter_mut().zip(&self.points) {
            for (site, &y) in self.task.sites.iter().zip(observation) {
                *weight *= site(theta, design).density(y);
            }
        }
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }

    pub(super) fn reference(&self) -> Reference<'_> {
        Reference { task: self.task, few: self.sample(FEW), many: self.sample(MANY) }
    }

    /// By systematic resampling.
    fn sample(&self, count: usize) -> Sample<'_> {
        let total: f64 = self.weights.iter().sum();
        let mut sample = Vec::with_capacity(count);
        let mut reached = 0.0;
        for (theta, weight) in self.points.iter().zip(&self.weights) {
            reached += weight / total;
            sample.resize(sample.len().max((reached * count as f64).round() as usize), &theta[..]);
        }
        sample
    }
}

impl Reference<'_> {
    pub(super) fn information(&self, design: &[f64]) -> f64 {
        self.on(&self.many, design)
    }

    pub(super) fn best_on_grid(&self) -> f64 {
        // A target's levels need many points each, even for a rough score.
        let rough = if self.task.has_target { &self.many } else { &self.few };
        let grid = (self.task.grid)();
        let mut scored: Vec<_> =
            grid.iter().map(|design| (self.on(rough, design), design)).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        // Peaks that few points have ranked wrongly are caught by a spread of the runners-up.
        let runners_up = scored.iter().skip(LEADERS).step_by(4).take(LEADERS);
        let finalists = scored.iter().take(LEADERS).chain(runners_up);
        finalists.map(|(_, design)| self.information(design)).fold(0.0, f64::max)
    }

    /// I = E ln p(y | θ) - E ln p(y). With a target, p(y | target) stands for p(y | θ).
    fn on(&self, sample: &Sample<'_>, design: &[f64]) -> f64 {
        let laws_of =
            |site: &Site| -> Vec<Law> { sample.iter().map(|theta| site(theta, design)).collect() };
        let laws: Vec<Vec<Law>> = self.task.sites.iter().map(laws_of).collect();
        let nodes: Vec<_> = laws.iter().map(|laws| Law::nodes(laws)).collect();
        let widths = product(nodes.iter().map(|nodes| nodes.iter().map(|node| node.1).collect()));
        let densities = |index: usize| {
            let sites = laws.iter().zip(&nodes);
            product(sites.map(|(laws, nodes)| {
                nodes.iter().map(|node| laws[index].density(node.0)).collect()
            }))
        };
        let mean_log = |sums: &[f64], count: usize| -> f64 {
            let terms = sums.iter().zip(&widths).filter(|(sum, _)| **sum > 0.0);
            terms.map(|(sum, width)| width * sum * (sum / count as f64).ln()).sum()
        };
        let mut overall = vec![0.0; widths.len()];
        let mut conditional = 0.0;
        let mut next = 0;
        for alike in
            sample.chunk_by(|a, b| if self.task.has_target { a[0] == b[0] } else { a == b })
        {
            let mut sums = vec![0.0; widths.len()];
            (next..next + alike.len()).for_each(|index| add(&mut sums, &densities(index)));
            next += alike.len();
            conditional += mean_log(&sums, alike.len());
            add(&mut overall, &sums);
        }
        (conditional - mean_log(&overall, sample.len())) / sample.len() as f64
    }
}

fn add(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

/// The product of one number from each list, for every way to pick them.
fn product(lists: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let outer = |left: Vec<f64>, right: Vec<f64>| {
        left.iter().flat_map(|a| right.iter().map(move |b| a * b)).collect()
    };
    lists.reduce(outer).unwrap_or_default()
}
