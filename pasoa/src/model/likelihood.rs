//! The likelihood: traced observation sites, or a user's own code.

use std::ops::Range;
use std::sync::Arc;

use super::row_density::RowDensities;
use super::{Compiled, Data, Kind, Likelihood, Row};
use crate::backends::Function;
use crate::distributions::{Family, Observed};
use crate::error::{Error, Result};
use crate::graph::{Expr, Graph, Inputs};
use crate::rng::Rng;
use crate::text;

pub(crate) enum Source {
    Traced(Box<Sites>),
    ByHand(Arc<dyn Likelihood>),
}

/// One scalar observation, with its places among the outputs of [`Sites::arguments`].
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub(crate) family: Family,
    pub(crate) arguments: Range<usize>,
    /// Whether the two censoring bounds follow the arguments.
    pub(crate) censored: bool,
}

impl Site {
    pub(crate) fn observed<'a, 'g>(&self, outputs: &'a [Expr<'g>]) -> Observed<'a, 'g> {
        Observed {
            family: self.family,
            arguments: &outputs[self.arguments.clone()],
            bounds: self.bounds(outputs),
        }
    }

    pub(super) fn bounds<T: Copy>(&self, outputs: &[T]) -> Option<[T; 2]> {
        self.censored.then(|| [outputs[self.arguments.end], outputs[self.arguments.end + 1]])
    }
}

pub(crate) struct Sites {
    pub(crate) sites: Vec<Site>,
    /// The model proper: from θ (lanes) and a design (shared) to every distribution's arguments.
    pub(crate) arguments: Function,
    /// Which of those depend on θ.
    pub(crate) varies: Vec<bool>,
    /// From θ and noise (lanes) and a design (shared) to the observation.
    pub(crate) sampler: Function,
    /// From a design to the choices among parameters that it makes.
    pub(super) switches: Function,
    pub(super) widths: [usize; 2],
    pub(super) densities: RowDensities,
}

impl Sites {
    pub(super) fn new(
        sites: Vec<Site>,
        arguments: Function,
        [parameters, designs]: [usize; 2],
    ) -> Self {
        let graph = Graph::default();
        let lanes = graph.lanes(0..parameters + sites.len());
        let outputs = arguments.inline(&graph, &lanes, &graph.shared(0..designs));
        let draws: Vec<_> = sites
            .iter()
            .zip(&lanes[parameters..])
            .map(|(site, &score)| site.observed(&outputs).draw(score))
            .collect();
        Self {
            sampler: Function::new(&graph, lanes.len(), designs, &draws),
            varies: arguments.depends_on(Inputs::Lanes),
            widths: [parameters, designs],
            switches: arguments.switches().into(),
            densities: RowDensities::default(),
            sites,
            arguments,
        }
    }
}

impl Compiled {
    pub(crate) fn has_gradients(&self) -> bool {
        matches!(self.source, Source::Traced(_))
    }

    /// The observation for this noise, NaN where the arguments are invalid.
    fn draw(&self, theta: &[f64], design: &[f64], noise: &[f64]) -> Vec<f64> {
        match &self.source {
            Source::Traced(sites) => sites.sampler.at(&[theta, noise].concat(), design),
            Source::ByHand(own) => {
                own.simulate(&own.predict(theta, design), &mut Rng::new(noise[0].to_bits()))
            }
        }
    }

    pub(crate) fn simulate(
        &self,
        theta: &[f64],
        design: &[f64],
        noise: &[f64],
    ) -> Result<Vec<f64>> {
        let count = self.observations.len();
        if noise.len() != count || !noise.iter().all(|score| score.is_finite()) {
            return Err(Error::Setting(format!(
                "the noise must be {count} finite numbers, one for each observation"
            )));
        }
        let values = self.draw(theta, design, noise);
        if values.len() != count {
            return Err(Error::Model(format!(
                "`simulate` returned {} values, not {count}",
                values.len()
            )));
        }
        if values.iter().all(|value| value.is_finite()) {
            Ok(values)
        } else {
            Err(Error::Model(self.fault(theta, design)))
        }
    }

    pub(crate) fn ln_likelihood(&self, theta: &[f64], row: &Row) -> Result<f64> {
        let value = Data::of(self, [row]).at(theta);
        if value.is_nan() { Err(Error::Model(self.fault(theta, &row.design))) } else { Ok(value) }
    }

    pub(super) fn gradient(&self, inputs: Inputs, theta: &[f64], row: &Row) -> Result<Vec<f64>> {
        let Source::Traced(sites) = &self.source else {
            return Err(Error::Model(
                "a likelihood that is written by hand has no gradients".into(),
            ));
        };
        self.ln_likelihood(theta, row)?;
        let gradient = sites.density(row).function.gradient_at(inputs, theta, &row.values());
        let layout = if inputs == Inputs::Lanes { &self.parameters } else { &self.designs };
        Ok(gradient
            .iter()
            .zip(&layout.kinds)
            .map(|(&slope, &kind)| if kind == Kind::Real { slope } else { 0.0 })
            .collect())
    }

    /// Whether every distribution has valid arguments here.
    pub(crate) fn is_defined(&self, theta: &[f64], design: &[f64]) -> bool {
        self.draw(theta, design, &vec![0.0; self.observations.len()])
            .iter()
            .all(|value| value.is_finite())
    }

    /// Names the site and the values that make the likelihood undefined here.
    pub(crate) fn fault(&self, theta: &[f64], design: &[f64]) -> String {
        let place = format!("at {} and {}", self.parameters.show(theta), self.designs.show(design));
        let draws = self.draw(theta, design, &vec![0.0; self.observations.len()]);
        let (Source::Traced(traced), Some(index)) =
            (&self.source, draws.iter().position(|y| !y.is_finite()))
        else {
            return format!("the likelihood is not a number {place}");
        };
        let (site, outputs) = (&traced.sites[index], traced.arguments.at(theta, design));
        let list = |values: &[f64]| {
            values.iter().map(|&x| text::significant(x, 4)).collect::<Vec<_>>().join(", ")
        };
        let (bounds, order) = match site.bounds(&outputs) {
            Some(bounds) => (format!(".censored({})", list(&bounds)), ", with low below high"),
            None => (String::new(), ""),
        };
        let (name, family, arguments) =
            (&self.observations.names[index], site.family, list(&outputs[site.arguments.clone()]));
        format!(
            "`{name}` is {family:?}({arguments}){bounds} {place}, but it needs {}{order}",
            family.rule()
        )
    }
}
