//! The likelihood for one θ at a time, and the words for where it is undefined.

use super::compiled::Compiled;
use super::data::Data;
use super::layout::Kind;
use super::likelihood::Source;
use super::row::Row;
use crate::error::{Error, Result};
use crate::graph::Inputs;
use crate::rng::Rng;
use crate::text;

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

    pub(crate) fn gradient(&self, inputs: Inputs, theta: &[f64], row: &Row) -> Result<Vec<f64>> {
        let Source::Traced(sites) = &self.source else {
            return Err(Error::Model(
                "a likelihood that is written by hand has no gradients".into(),
            ));
        };
        self.ln_likelihood(theta, row)?;
        let gradient =
            self.densities.get(sites, row).function.gradient_at(inputs, theta, &row.values());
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
        let site = &traced.sites[index];
        let outputs = traced.arguments.at(theta, design);
        let list = |values: &[f64]| {
            values.iter().map(|&x| text::significant(x, 4)).collect::<Vec<_>>().join(", ")
        };
        let (bounds, order) = match site.bounds(&outputs) {
            Some(bounds) => (format!(".censored({})", list(&bounds)), ", with low below high"),
            None => (String::new(), ""),
        };
        let name = &self.observations.names[index];
        let family = site.family;
        let arguments = list(&outputs[site.arguments.clone()]);
        format!(
            "`{name}` is {family:?}({arguments}){bounds} {place}, but it needs {}{order}",
            family.rule()
        )
    }
}
