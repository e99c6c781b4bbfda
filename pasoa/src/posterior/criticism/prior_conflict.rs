//! Notices a prior that is at odds with the rows: the posterior is pressed against one of its
//! bounds, or lies far into its tail. Only priors with constant arguments are judged.

use super::pressure::{Bound, FittedRows};
use crate::model::Compiled;
use crate::text::significant;
use crate::warning::WarningDetail;

/// How many posterior draws are looked at.
pub(crate) const DRAWS: usize = 512;
/// A tail is far where the log prior density has fallen this much: 4 sds of a normal. It must
/// have on both scales, or 0.001 would be remote for a HalfNormal(10), and 1 for a Gamma(0.001, 0.001).
const REMOTE: f64 = 8.0;
/// This fall in z is enough alone. An unknown noise goes there when the rows fit exactly.
const COLLAPSED: f64 = 25.0;

/// There is at least one of the `fits`.
pub(crate) fn find(model: &Compiled, fits: &[FittedRows<'_>]) -> Vec<WarningDetail> {
    let mut warnings = Vec::new();
    // A circle has no bounds, and no far tail.
    let angles = model.parameters.angles();
    let (_, own) = model.parameters.part(|field| field.each);
    for (column, prior) in model
        .prior
        .scalar_priors()
        .filter(|(column, _)| !angles.contains(column) && !own.contains(column))
    {
        let name = &model.parameters.names[column];
        let [median] = fits[0].draws.quantiles(column, [0.5]);
        let [own_fall, fall_in_z] = prior.remoteness(median);
        let is_pressed =
            |&value: &f64| Bound { model, prior: &prior, column, value }.is_pressed(fits);
        if let Some(bound) = prior.bounds().into_iter().find(is_pressed) {
            warnings.push(WarningDetail::pressed(name, &prior.to_string(), &significant(bound, 4)));
        } else if own_fall.min(fall_in_z) > REMOTE || fall_in_z > COLLAPSED {
            warnings.push(WarningDetail::remote(name, &prior.to_string(), &significant(median, 3)));
        }
    }
    warnings
}
