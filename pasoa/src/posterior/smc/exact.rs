//! A small discrete prior, held exactly: a particle for each value of θ, which never moves.

use super::cloud::Cloud;
use super::particles::{BLOCK, Particles};
use super::target::{Cached, Target};
use crate::rng::Seed;
use crate::settings::Settings;

/// Up to this many values, a row costs less than moves and their checks do.
const MOST_ATOMS: usize = 32_768;
/// Atoms are shuffled, so that evenly spaced picks from them are not in step with their grid.
const ORDER: Seed = Seed(0);

/// The prior, if it can be held so. With `held`, it is conditioned on the targets' values in it.
pub(crate) fn prior(
    target: &Target<'_>,
    settings: &Settings,
    held: Option<&[f64]>,
) -> Option<Cloud> {
    // The paper's methods are there to be compared, so they sample whatever the prior is.
    if !(settings.tempering && settings.adaptive) {
        return None;
    }
    let z = target.model.prior.atoms(MOST_ATOMS.max(settings.particles))?;
    let values = target.scope.constrain.values(&z, &[]);
    let ln_prior = &values[values.width() - 1];
    let agrees = |atom: usize, held: &[f64]| {
        let mut coordinates = target.scope.coordinates.iter().enumerate();
        coordinates.all(|(column, own)| !own.target || values[column][atom] == held[column])
    };
    let mut atoms: Vec<usize> = (0..z.len())
        .filter(|&atom| ln_prior[atom].is_finite() && held.is_none_or(|held| agrees(atom, held)))
        .collect();
    ORDER.rng().shuffle(&mut atoms);
    let block = |atoms: &[usize]| {
        let mut block = target.block(&z.select(atoms));
        let ln_weights = Cached::LnPrior.of(&block).to_vec();
        Cached::LnWeight.of_mut(&mut block).copy_from_slice(&ln_weights);
        block
    };
    let blocks: Vec<_> = atoms.chunks(BLOCK).map(block).collect();
    (!blocks.is_empty()).then(|| Cloud::exact(Particles { blocks }))
}
