//! The gradient of a target's log density, for the moves and the optimisers that follow it.

use super::target::Target;
use crate::backends::{Columns, Device, Grid, Rows, Way};
use crate::graph::Inputs;
use crate::model::Resident;

/// The gradient of the log density in z. With an origin it is still the posterior's, which
/// serves a proposal well enough.
pub(crate) fn gradient(target: &Target<'_>, z: &Columns) -> Columns {
    if let Some(device) = target.device() {
        let mut gradient = Columns::new(z.len(), target.scope.len());
        let z = device.upload_columns(z, target.scope.len(), Way::Across);
        device.download_columns(&gradient_on(*target, &device)(&z), &mut gradient);
        return gradient;
    }
    let mut theta = Columns::default();
    target.constrain(z, &mut theta);
    let mut slopes = Columns::new(z.len(), theta.width());
    let mut gradient = Columns::default();
    slopes[theta.width() - 1].fill(1.0);
    for (data, power) in target.powers() {
        data.add_gradient(&theta, power, &mut slopes);
    }
    target.scope.constrain.pullback(Inputs::Lanes, (z, &[]), &slopes, &mut gradient);
    gradient
}

/// The same, as a function that keeps the rows on the device between its calls.
pub(crate) fn gradient_on<'a>(
    target: Target<'a>,
    device: &'a Device,
) -> impl Fn(&[Grid]) -> Vec<Grid> + use<'a> {
    let constrain = &target.scope.constrain;
    let parts: Vec<_> =
        target.powers().map(|(data, power)| (Resident::new(device, data), power)).collect();
    move |z| {
        let no_inputs = Rows::one(&[]);
        let theta = constrain.apply(device, z, &no_inputs);
        let mut slopes = vec![Grid::Number(0.0); theta.len()];
        slopes[theta.len() - 1] = Grid::Number(1.0);
        parts.iter().for_each(|(rows, power)| rows.add_gradient(&theta, *power, &mut slopes));
        constrain.pull(device, Inputs::Lanes, (z, &no_inputs), &slopes)
    }
}
