//! Exact posteriors that share no code with the engine: a grid over one or two parameters, with any
//! others integrated out as the coefficients of a normal linear model.

use std::rc::Rc;

use statrs::function::erf::erfc;

/// Nodes with less of the mass than this are left out of the moments.
const NEGLIGIBLE: f64 = 1e-14;
/// A grid is too coarse for a posterior if one of its lines has more of the mass than this.
const COARSE: f64 = 0.4;
/// Where the density jumps within a cell, a tail's mass can be off by half of that cell's.
const COARSE_WITH_JUMPS: f64 = 0.03;

/// One parameter's grid. Cells are even in its logarithm, or in the parameter itself.
#[derive(Clone)]
pub struct Axis {
    edges: Vec<f64>,
    centres: Vec<f64>,
    ln_masses: Vec<f64>,
}

impl Axis {
    fn new(
        [low, high]: [f64; 2],
        cells: usize,
        to_value: fn(f64) -> f64,
        ln_density: impl Fn(f64) -> f64,
    ) -> Self {
        let width = (high - low) / cells as f64;
        let middles = (0..cells).map(|cell| low + (cell as f64 + 0.5) * width);
        Self {
            edges: (0..=cells).map(|cell| to_value(low + cell as f64 * width)).collect(),
            centres: middles.clone().map(to_value).collect(),
            ln_masses: middles.map(|middle| ln_density(middle) + width.ln()).collect(),
        }
    }

    /// For Normal(0, sd).
    pub fn normal(sd: f64, cells: usize) -> Self {
        Self::new([-6.0 * sd, 6.0 * sd], cells, |x| x, |x| ln_normal(x, sd))
    }

    /// For HalfNormal(sd), down to a millionth of that.
    pub fn half_normal(sd: f64, cells: usize) -> Self {
        let ln_density = |log: f64| 2f64.ln() + ln_normal(log.exp(), sd) + log;
        Self::new([(1e-6 * sd).ln(), (6.0 * sd).ln()], cells, f64::exp, ln_density)
    }

    /// For LogUniform(low, high).
    pub fn log_uniform(low: f64, high: f64, cells: usize) -> Self {
        Self::new([low.ln(), high.ln()], cells, f64::exp, |_| -(high / low).ln().ln())
    }
}

pub fn ln_normal(x: f64, sd: f64) -> f64 {
    -0.5 * (x / sd).powi(2) - sd.ln() - 0.5 * std::f64::consts::TAU.ln()
}

/// A row's likelihood at one node.
pub enum Term {
    /// y ~ Normal(features · coefficients, noise).
    Linear {
        /// One for each coefficient.
        features: Vec<f64>,
        /// The sd.
        noise: f64,
    },
    /// The log likelihood, where there are no coefficients.
    Plain(f64),
}

#[derive(Clone)]
struct Node {
    cells: Vec<usize>,
    values: Vec<f64>,
    ln_mass: f64,
    /// The rows of [R | z], where R is triangular and R coefficients ~ Normal(z, 1).
    root: Vec<f64>,
}

/// From the gridded parameters, the design and the observation to the row's term.
pub type Likelihood = Rc<dyn Fn(&[f64], &[f64], f64) -> Term>;

/// The posterior on the grid. Its parameters are the gridded ones, then the coefficients.
#[derive(Clone)]
pub struct Quadrature {
    axes: Vec<Axis>,
    coefficients: usize,
    nodes: Vec<Node>,
    likelihood: Likelihood,
    coarse: f64,
}

/// One parameter's marginal, as a mixture.
pub struct Marginal {
    /// The weight, mean and sd of each normal part. A grid's cell counts as one.
    parts: Vec<[f64; 3]>,
    /// For a gridded parameter, the edges of its cells.
    edges: Option<Vec<f64>>,
}

impl Marginal {
    /// The mean, the sd and the kurtosis.
    pub fn moments(&self) -> [f64; 3] {
        let total = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            self.parts.iter().map(|&[weight, mean, sd]| weight * term(mean, sd * sd)).sum()
        };
        let mean = total(&|part, _| part);
        let variance = total(&|part, own| (part - mean).powi(2) + own);
        let fourth = total(&|part, own| {
            (part - mean).powi(4) + 6.0 * (part - mean).powi(2) * own + 3.0 * own * own
        });
        [mean, variance.sqrt(), fourth / (variance * variance)]
    }

    /// The probability below `x`.
    pub fn below(&self, x: f64) -> f64 {
        let share = |(cell, &[weight, mean, sd]): (usize, &[f64; 3])| match &self.edges {
            Some(edges) => {
                weight * ((x - edges[cell]) / (edges[cell + 1] - edges[cell])).clamp(0.0, 1.0)
            }
            None => weight * 0.5 * erfc((mean - x) / (sd * std::f64::consts::SQRT_2)),
        };
        self.parts.iter().enumerate().map(share).sum()
    }
}

impl Node {
    /// Rotates in a row [features | y] with unit noise. Returns what is left of y, and the log of
    /// how much the determinant of R has grown.
    fn absorb(&mut self, mut row: Vec<f64>) -> (f64, f64) {
        let size = row.len() - 1;
        let mut growth = 1.0;
        for (i, own) in self.root.chunks_mut(size + 1).enumerate() {
            if row[i] == 0.0 {
                continue;
            }
            let length = (own[i] * own[i] + row[i] * row[i]).sqrt();
            let cosine = own[i] / length;
            let sine = row[i] / length;
            growth /= cosine;
            for (own, new) in own[i..].iter_mut().zip(&mut row[i..]) {
                (*own, *new) = (cosine * *own + sine * *new, cosine * *new - sine * *own);
            }
        }
        (row[size], growth.ln())
    }

    /// Each coefficient's mean and sd.
    fn coefficients(&self, size: usize) -> Vec<[f64; 2]> {
        let mut inverse = vec![0.0; size * size];
        let mut moments = vec![[0.0; 2]; size];
        for (i, own) in self.root.chunks(size + 1).enumerate().rev() {
            let (row, later) = inverse[i * size..].split_at_mut(size);
            row[i] = 1.0;
            for (later, tie) in later.chunks(size).zip(&own[i + 1..]) {
                row.iter_mut().zip(later).for_each(|(entry, later)| *entry -= tie * later);
            }
            row.iter_mut().for_each(|entry| *entry /= own[i]);
            let scores = self.root.iter().skip(size).step_by(size + 1);
            let mean = row.iter().zip(scores).map(|(entry, score)| entry * score).sum();
            moments[i] = [mean, row.iter().map(|entry| entry * entry).sum::<f64>().sqrt()];
        }
        moments
    }
}

impl Quadrature {
    /// `prior` gives, for the gridded values, rows whose products with the coefficients are
    /// independent and standard normal.
    pub fn new(
        axes: Vec<Axis>,
        prior: impl Fn(&[f64]) -> Vec<Vec<f64>>,
        likelihood: Likelihood,
    ) -> Self {
        let mut grid = vec![Vec::new()];
        for axis in &axes {
            let extended = |cells: &Vec<usize>| -> Vec<Vec<usize>> {
                (0..axis.centres.len()).map(|cell| [&cells[..], &[cell]].concat()).collect()
            };
            grid = grid.iter().flat_map(extended).collect();
        }
        let mut coefficients = 0;
        let mut nodes = Vec::new();
        for cells in grid {
            let values: Vec<f64> =
                axes.iter().zip(&cells).map(|(axis, &cell)| axis.centres[cell]).collect();
            let ln_mass = axes.iter().zip(&cells).map(|(axis, &cell)| axis.ln_masses[cell]).sum();
            let rows = prior(&values);
            coefficients = rows.len();
            let root = vec![0.0; coefficients * (coefficients + 1)];
            let mut node = Node { cells, values, ln_mass, root };
            for row in rows {
                node.absorb([row, vec![0.0]].concat());
            }
            nodes.push(node);
        }
        Self { axes, coefficients, nodes, likelihood, coarse: COARSE }
    }

    /// For a likelihood whose support ends where the parameters put it.
    pub fn with_jumps(self) -> Self {
        Self { coarse: COARSE_WITH_JUMPS, ..self }
    }

    /// Takes in one row.
    pub fn tell(&mut self, design: &[f64], y: f64) {
        for node in &mut self.nodes {
            node.ln_mass += match (self.likelihood)(&node.values, design, y) {
                Term::Plain(ln_likelihood) => ln_likelihood,
                Term::Linear { features, noise } => {
                    let row = features.iter().chain([&y]).map(|value| value / noise).collect();
                    let (residual, ln_growth) = node.absorb(row);
                    ln_normal(residual, 1.0) - noise.ln() - ln_growth
                }
            };
        }
    }

    /// ln p(rows).
    pub fn log_evidence(&self) -> f64 {
        let top = self.nodes.iter().map(|node| node.ln_mass).fold(f64::NEG_INFINITY, f64::max);
        top + self.nodes.iter().map(|node| (node.ln_mass - top).exp()).sum::<f64>().ln()
    }

    /// `None` if the posterior has become too narrow for the grid.
    pub fn marginals(&self) -> Option<Vec<Marginal>> {
        let log_evidence = self.log_evidence();
        let gridded = |axis: &Axis| Marginal {
            parts: axis.centres.iter().map(|&centre| [0.0, centre, 0.0]).collect(),
            edges: Some(axis.edges.clone()),
        };
        let mut marginals: Vec<Marginal> = self.axes.iter().map(gridded).collect();
        marginals
            .extend((0..self.coefficients).map(|_| Marginal { parts: Vec::new(), edges: None }));
        let (on_grid, linear) = marginals.split_at_mut(self.axes.len());
        for node in &self.nodes {
            let weight = (node.ln_mass - log_evidence).exp();
            if weight < NEGLIGIBLE {
                continue;
            }
            for (marginal, &cell) in on_grid.iter_mut().zip(&node.cells) {
                marginal.parts[cell][0] += weight;
            }
            for (marginal, [mean, sd]) in
                linear.iter_mut().zip(node.coefficients(self.coefficients))
            {
                marginal.parts.push([weight, mean, sd]);
            }
        }
        let is_coarse =
            on_grid.iter().flat_map(|marginal| &marginal.parts).any(|part| part[0] > self.coarse);
        (!is_coarse).then_some(marginals)
    }
}
