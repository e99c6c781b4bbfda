//! A mixture of Student t distributions, fitted to the particles.
//!
//! Good designs leave thin curved ridges and separate modes, which no single covariance fits.
//! Each component follows one piece. Heavy tails keep proposals reaching where particles are few.

use super::clustering::split;
use super::gaussian::{Gaussian, moments};
use crate::backends::{Columns, slices, student_densities};
use crate::math::special::ln_gamma;
use crate::rng::Rng;

/// The share of the weight that stays on one component over all the particles.
const DEFENSIVE: f64 = 0.04;
/// A piece needs two points for each of its parameters, and this many more.
const SPARE_POINTS: f64 = 24.0;
/// The degrees of freedom beyond the dimension. It is even.
const EXTRA_FREEDOM: f64 = 6.0;

#[derive(Clone)]
pub(crate) struct Mixture {
    pub(crate) components: Vec<Gaussian>,
    pub(crate) weights: Vec<f64>,
    /// Each weight over its component's volume, relative to the largest.
    heights: Vec<f64>,
    ln_top: f64,
}

impl Mixture {
    /// Roughly the operations in one point's density.
    pub(crate) fn work(&self) -> usize {
        const PER_COMPONENT: usize = 40;
        self.components.len() * (self.components[0].mean.len().pow(2) + PER_COMPONENT)
    }

    fn new(components: Vec<Gaussian>, weights: Vec<f64>) -> Self {
        let logs: Vec<f64> = components
            .iter()
            .zip(&weights)
            .map(|(part, weight)| weight.ln() - part.ln_volume())
            .collect();
        let ln_top = slices::max(&logs);
        Self {
            components,
            weights,
            heights: logs.iter().map(|log| (log - ln_top).exp()).collect(),
            ln_top,
        }
    }

    /// The degrees of freedom. With this choice the density is a whole power, and needs no exp.
    pub(crate) fn freedom(dimension: usize) -> f64 {
        dimension as f64 + EXTRA_FREEDOM
    }

    /// Chi-square draws: a t component is a Gaussian whose precision is one of these.
    /// `given_point` is for the precision given a point of the component.
    pub(crate) fn precisions(dimension: usize, given_point: bool, rng: &mut Rng, out: &mut [f64]) {
        let degrees = Self::freedom(dimension) as usize + if given_point { dimension } else { 0 };
        rng.fill_gamma(degrees / 2, out);
        out.iter_mut().for_each(|half| *half *= 2.0);
        if degrees % 2 == 1 {
            let mut odd = vec![0.0; out.len()];
            rng.fill_normal(&mut odd);
            out.iter_mut().zip(odd).for_each(|(sum, odd)| *sum += odd * odd);
        }
    }

    /// Cuts the points into at most `most` pieces, then runs EM. `scales` are the prior's widths.
    pub(crate) fn fit(points: &Columns, scales: &[f64], most: usize, iterations: usize) -> Self {
        let count = points.len() as f64;
        let size = points.width();
        let whole = Gaussian::of(points);
        let single = Self::new(vec![whole.clone()], vec![1.0]);
        let parameters = (size * (size + 3) / 2 + 1) as f64;
        let pieces = most.min((count / (2.0 * parameters + SPARE_POINTS)) as usize);
        if pieces < 2 {
            return single;
        }
        let (masses, components) = split(points, &whole, scales, pieces);
        let mut mixture = Self::defended(components, &masses, &whole);
        let mut shares = Columns::default();
        let mut scratch = Columns::default();
        for _ in 0..iterations {
            mixture = mixture.refit(points, &whole, &mut shares, &mut scratch);
        }
        // Twice Akaike's penalty, since about half of the points are copies.
        let gain = slices::sum(mixture.ln_density(points, &mut shares))
            - slices::sum(single.ln_density(points, &mut shares));
        if gain > 2.0 * parameters * (mixture.weights.len() as f64 - 2.0).max(1.0) {
            mixture
        } else {
            single
        }
    }

    /// The mixture with `others` added, which take `share` of the weight in proportion to their own.
    pub(crate) fn joined(mut self, others: Vec<(f64, Gaussian)>, share: f64) -> Self {
        if others.is_empty() {
            return self;
        }
        let total: f64 = others.iter().map(|(weight, _)| weight).sum();
        self.weights.iter_mut().for_each(|weight| *weight *= 1.0 - share);
        for (weight, component) in others {
            self.weights.push(share * weight / total);
            self.components.push(component);
        }
        Self::new(self.components, self.weights)
    }

    pub(crate) fn sample(&self, count: usize, rng: &mut Rng) -> Columns {
        let size = self.components[0].mean.len();
        let mut points = Columns::new(count, size);
        let mut scores = vec![0.0; size];
        let mut precisions = vec![0.0; count];
        Self::precisions(size, false, rng, &mut precisions);
        for (lane, precision) in precisions.into_iter().enumerate() {
            let mut rest = rng.uniform();
            let pick = self.weights.iter().position(|weight| {
                rest -= weight;
                rest <= 0.0
            });
            let spread = (Self::freedom(size) / precision).sqrt();
            scores.fill_with(|| spread * rng.normal());
            (0..size).for_each(|i| {
                points[i][lane] = self.components[pick.unwrap_or(0)].colour(i, &scores)
            });
        }
        points
    }

    /// The normalised log density of each point.
    pub(crate) fn ln_density<'s>(&self, points: &Columns, scratch: &'s mut Columns) -> &'s [f64] {
        let size = self.components[0].mean.len();
        let half = 0.5 * size as f64;
        let freedom = Self::freedom(size);
        let constant = self.ln_top + ln_gamma(0.5 * freedom + half)
            - ln_gamma(0.5 * freedom)
            - half * (freedom * std::f64::consts::PI).ln();
        self.densities(points, scratch);
        let total = &mut scratch[self.weights.len()];
        slices::ln(total);
        total.iter_mut().for_each(|total| *total += constant);
        total
    }

    /// One EM step, with `whole` kept as the last component.
    fn refit(
        &self,
        points: &Columns,
        whole: &Gaussian,
        shares: &mut Columns,
        scratch: &mut Columns,
    ) -> Self {
        self.densities(points, shares);
        let inverse: Vec<f64> =
            shares[self.weights.len()].iter().map(|total| 1.0 / total).collect();
        let mut components = Vec::new();
        let mut masses = Vec::new();
        for (index, old) in self.components.iter().enumerate().take(self.weights.len() - 1) {
            let share = &mut shares[index];
            slices::multiply(share, &inverse);
            let mass = slices::sum(share);
            let autocorrelation = points.width() as f64 + 1.0;
            if mass > 2.0 * autocorrelation {
                // A little of the old shape keeps a component from collapsing onto a few copies.
                let (mean, covariance) = moments(points, share, mass, scratch);
                components.push(Gaussian::new(
                    mean,
                    (covariance * mass + &old.covariance * autocorrelation)
                        / (mass + autocorrelation),
                ));
                masses.push(mass);
            }
        }
        Self::defended(components, &masses, whole)
    }

    fn defended(mut components: Vec<Gaussian>, masses: &[f64], whole: &Gaussian) -> Self {
        let total: f64 = masses.iter().sum();
        let mut weights: Vec<f64> =
            masses.iter().map(|mass| (1.0 - DEFENSIVE) * mass / total).collect();
        weights.push(if masses.is_empty() { 1.0 } else { DEFENSIVE });
        components.push(whole.clone());
        Self::new(components, weights)
    }

    /// Each component's weighted density up to one constant, then their sum, which is above 0.
    pub(crate) fn densities(&self, points: &Columns, out: &mut Columns) {
        let size = self.components[0].mean.len();
        let components = self.components.iter().zip(&self.heights);
        let components = components.map(|(gaussian, &ln_density)| gaussian.component(ln_density));
        student_densities(points, components, Self::freedom(size), out);
    }
}
