//! The expected information gain of given designs, to a wanted precision.

use rayon::prelude::*;
use serde::Serialize;

use super::{Deadline, Objective, Pool, Size};
use crate::error::{Error, Result};
use crate::math::mean_and_error;
use crate::posterior::Posterior;
use crate::rng::Seed;
use crate::warning::{self, Warning, WarningDetail};

/// An estimate of the expected information gain, in nats.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Eig {
    /// About the targets, if the model marks any.
    pub eig: f64,
    /// Its Monte Carlo error, given the particles.
    pub standard_error: f64,
    /// What deserves attention.
    pub warnings: Vec<Warning>,
    /// The same warnings, with their kinds, rows and parameters.
    pub warning_details: Vec<WarningDetail>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Precision {
    /// To go with a suggestion: about 0.03 nat, on the particles as they are.
    Quick,
    /// About 0.005 nat, on fresh draws.
    Fine,
}

/// Independent replicates are added `wave` at a time, and L grows until its bias is small too.
pub(crate) fn estimate(
    objective: &Objective<'_>,
    posterior: &Posterior,
    designs: &[f64],
    precision: Precision,
    deadline: Deadline,
    seed: Seed,
) -> Result<Eig> {
    let (model, bound, fine) = (objective.model, objective.bound, precision == Precision::Fine);
    let conditional = model.prior.has_nuisance().then(|| posterior.conditional(seed));
    // A likelihood written by hand costs a call for each pair, and groups cost moves.
    let slow = !model.has_gradients() || conditional.is_some();
    let (goal, most_replicates, most_contrastive) = match (fine, slow) {
        (true, false) => (0.004, 512, 65_536),
        (true, true) => (0.006, 512, 8192),
        (false, false) => (0.03, 16, 8192),
        (false, true) => (0.03, 8, 1024),
    };
    let (mut size, wave) = (
        Size {
            rows: 512,
            contrastive: if fine && !slow { 1024 } else { 256 * bound.batch.min(4) },
        },
        if fine { 16 } else { 8 },
    );
    if deadline.0.is_some() {
        size.rows = 128;
    }
    let (mut values, mut faults, mut example) = (Vec::new(), 0, None);
    for round in 0.. {
        let seed = seed.at(round);
        let count = (wave * size.rows).max(2 * size.contrastive);
        let theta =
            if fine { posterior.draws(count, seed)? } else { posterior.resampled(count, seed) };
        let replicates = (0..wave)
            .into_par_iter()
            .filter(|&index| (index < 2 && values.is_empty()) || !deadline.passed())
            .map(|index| {
                let mut pool = Pool::new(theta.clone(), size);
                if let Some(conditional) = &conditional {
                    pool =
                        pool.with_groups(conditional, 1, deadline, seed.named("groups").at(index));
                }
                let minibatch = pool.minibatch(bound, seed.at(index));
                let estimate = bound.estimate(&minibatch, designs, None);
                (
                    estimate,
                    estimate.undefined.map(|(_, row)| {
                        minibatch.rows.lane(row)[..model.parameters.len()].to_vec()
                    }),
                )
            });
        let (estimates, examples): (Vec<_>, Vec<_>) = replicates.unzip();
        let saturation = estimates.iter().map(|estimate| estimate.saturation).sum::<f64>()
            / estimates.len() as f64;
        // Repeated particles put a floor under the saturation, which no larger L lowers.
        let reach =
            if fine { most_contrastive } else { most_contrastive.min(posterior.particles()) };
        if values.is_empty()
            && saturation > 2.0 * goal
            && size.contrastive < reach
            && deadline.0.is_none()
        {
            size.contrastive = (4 * size.contrastive).min(most_contrastive);
            continue;
        }
        values.extend(estimates.iter().map(|estimate| estimate.value));
        faults += estimates
            .iter()
            .filter_map(|estimate| estimate.undefined)
            .map(|(count, _)| count)
            .sum::<usize>();
        example = example.or(examples.into_iter().flatten().next());

        let (eig, standard_error) = mean_and_error(&values);
        let settled = standard_error <= goal && (!fine || values.len() >= 2 * wave);
        if !(settled || values.len() >= most_replicates || deadline.passed()) {
            continue;
        }
        let mut warnings = Vec::new();
        if let Some(theta) = &example {
            let mut each = designs.chunks(model.designs.len());
            let fault = model.fault(
                theta,
                each.find(|design| !model.is_defined(theta, design))
                    .unwrap_or(&designs[..model.designs.len()]),
            );
            if faults >= values.len() * size.rows {
                return Err(Error::Design(format!(
                    "the model is not defined at this design: {fault}"
                )));
            }
            warnings.push(WarningDetail::undefined(None, faults, &fault));
        }
        if fine && saturation > 0.05 {
            warnings.push(WarningDetail::saturated(size.contrastive));
        }
        return Ok(Eig {
            eig,
            standard_error,
            warnings: warning::plain(&warnings),
            warning_details: warnings,
        });
    }
    unreachable!("the replicates are bounded")
}
