//! Linear models, whose information is half a log determinant.

use nalgebra::DMatrix;
use pasoa::Rng;

use super::discrepancy::Discrepancy;
use super::{Design, Problem, below, between, line, mark, pick};

/// The steps of the grid along each of one, two and three real factors.
const GRID_STEPS: [usize; 3] = [80, 10, 4];

pub(super) struct Linear {
    factors: usize,
    has_two_levels: bool,
    /// Each is a product of these factors, and has a coefficient of its own.
    terms: Vec<Vec<usize>>,
    /// How many of the first coefficients are targets.
    targets: usize,
    discrepancy: Discrepancy,
}

impl Linear {
    pub(super) fn new(nuisances: usize, has_targets: bool, rng: &mut Rng) -> Self {
        let has_two_levels = pick(rng, &[false, false, true]);
        let factors = if has_two_levels { 2 + below(rng, 6) } else { 1 + below(rng, 3) };
        let mut terms: Vec<Vec<usize>> = (0..factors).map(|factor| vec![factor]).collect();
        for _ in 0..below(rng, 6) {
            let degree = 2 + below(rng, 3);
            let at = below(rng, terms.len() + 1);
            terms.insert(at, (0..degree).map(|_| below(rng, factors)).collect());
        }
        terms.push(Vec::new());
        let targets = if has_targets { 1 + below(rng, terms.len() - 1) } else { 0 };
        let noise = between(rng, 0.003, 8.0);
        Self {
            factors,
            has_two_levels,
            terms,
            targets,
            discrepancy: Discrepancy::new(noise, nuisances, rng),
        }
    }

    /// The entropy of the observations with the first so many coefficients `known`, less their noise's.
    fn entropy(&self, designs: &[Design], known: usize, around_means: &DMatrix<f64>) -> f64 {
        let terms = &self.terms[known..];
        let value = |run: usize, term: usize| {
            terms[term].iter().map(|&factor| designs[run][factor]).product()
        };
        let matrix: DMatrix<f64> = DMatrix::from_fn(designs.len(), terms.len(), value);
        self.discrepancy.entropy_beyond_noise(&matrix * matrix.transpose() + around_means)
    }
}

impl Problem for Linear {
    fn blocks(&self) -> String {
        let mut prior = String::new();
        let mut products = Vec::new();
        for (index, term) in self.terms.iter().enumerate() {
            prior += &format!("{}b{index}: f64 ~ Normal(0.0, 1.0); ", mark(index < self.targets));
            let factors: String = term.iter().map(|factor| format!(" * x[{factor}]")).collect();
            products.push(format!("b{index}{factors}"));
        }
        let domain = if self.has_two_levels { "[-1.0, 1.0]" } else { "-1.0..=1.0" };
        format!(
            "prior! {{ {prior}{} }} design! {{ x: [f64; {}] in {}; }} {}",
            self.discrepancy.prior(),
            self.factors,
            domain,
            self.discrepancy.likelihood(&products.join(" + "))
        )
    }

    fn grid(&self) -> Vec<Design> {
        let steps = if self.has_two_levels { 1 } else { GRID_STEPS[self.factors - 1] };
        let longer = |design: Design| {
            line(-1.0, 1.0, steps).map(move |value| [&design[..], &[value]].concat())
        };
        (0..self.factors)
            .fold(vec![Vec::new()], |grid, _| grid.into_iter().flat_map(longer).collect())
    }

    fn information(&self, designs: &[Design], _: usize) -> (f64, f64) {
        (self.approximation(designs), 0.0)
    }

    fn approximation(&self, designs: &[Design]) -> f64 {
        let around_means = self.discrepancy.covariance(designs);
        let whole = self.entropy(designs, 0, &around_means);
        match self.targets {
            0 => whole,
            targets => whole - self.entropy(designs, targets, &around_means),
        }
    }
}
