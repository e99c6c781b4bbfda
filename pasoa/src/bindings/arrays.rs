//! A model's sampler, densities and gradients, for many records at once.

use rayon::prelude::*;

use super::loaded::LoadedModel;
use crate::backends::Columns;
use crate::error::{Error, Result};
use crate::experiment::MAX_NUMBERS;
use crate::graph::Inputs;
use crate::model::{Compiled, Layout};
use crate::rng::Rng;
use crate::settings::within;
use crate::threads::checkpoint;

/// Cases that a thread takes at a time.
const BLOCK: usize = 1024;

/// What can be worked out for each case, and from which inputs.
#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    /// From parameters.
    LogPrior,
    /// From parameters, a design, and a standard normal number for each scalar observation.
    Observation,
    /// From parameters, a design and an observation, as are the gradients.
    LogLikelihood,
    /// Of the log likelihood.
    ParameterGradient,
    /// Of the log likelihood.
    DesignGradient,
}

/// One record for each case, or one for all of them.
#[derive(Clone, Copy)]
struct Records<'a> {
    values: &'a [f64],
    width: usize,
}

impl<'a> Records<'a> {
    fn get(self, case: usize) -> &'a [f64] {
        self.values.chunks_exact(self.width).nth(case).unwrap_or(self.values)
    }
}

/// Each lane's numbers, one lane after another.
pub(super) fn by_lane(columns: &Columns) -> Vec<f64> {
    let mut values = Vec::with_capacity(columns.len() * columns.width());
    for lane in 0..columns.len() {
        checkpoint();
        values.extend((0..columns.width()).map(|column| columns[column][lane]));
    }
    values
}

impl LoadedModel {
    /// Draws of the parameters.
    pub fn sample_prior(&self, count: i64, seed: u64) -> Result<Vec<f64>> {
        let most = MAX_NUMBERS / self.compiled.parameters.len();
        within("count", count, 1, most as i64)?;
        Ok(by_lane(&self.compiled.prior.sample(count as usize, &mut Rng::new(seed))?))
    }

    /// The quantity for each of `count` cases. Each input has a record for every case, or one for
    /// all. Inputs that the quantity doesn't take are left empty.
    pub fn evaluate(
        &self,
        quantity: Quantity,
        count: usize,
        inputs: [&[f64]; 3],
    ) -> Result<Vec<f64>> {
        let model = &*self.compiled;
        let widths = [&model.parameters, &model.designs, &model.observations].map(Layout::len);
        within("cases", count, 0, MAX_NUMBERS / widths.iter().sum::<usize>())?;
        let records: [_; 3] =
            std::array::from_fn(|i| Records { values: inputs[i], width: widths[i] });
        let block = |first: usize| {
            let mut values = Vec::new();
            for case in first..count.min(first + BLOCK) {
                values.extend(one(model, quantity, records.map(|input| input.get(case)))?);
            }
            Ok(values)
        };
        // Gathered in order, so that the error is the same on any number of threads.
        let blocks: Vec<Result<Vec<f64>>> =
            (0..count).into_par_iter().step_by(BLOCK).map(block).collect();
        Ok(blocks.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }
}

fn one(
    model: &Compiled,
    quantity: Quantity,
    [theta, design, third]: [&[f64]; 3],
) -> Result<Vec<f64>> {
    model
        .parameters
        .check(theta)
        .map_err(|fault| Error::Setting(format!("in the parameters, {fault}")))?;
    let state = model.first_state();
    let row = || model.row_in(&state, design.to_vec(), third.to_vec());
    match quantity {
        Quantity::LogPrior => Ok(vec![model.prior.ln_density(theta)]),
        Quantity::Observation => model
            .check_design(design)
            .and_then(|()| model.simulate_in(&state, theta, design, third)),
        Quantity::LogLikelihood => Ok(vec![model.ln_likelihood(theta, &row()?)?]),
        Quantity::ParameterGradient => model.gradient(Inputs::Lanes, theta, &row()?),
        Quantity::DesignGradient => model.gradient(Inputs::Shared, theta, &row()?),
    }
}
