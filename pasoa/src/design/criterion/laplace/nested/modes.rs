//! The modes that searches from several starts find, and how much they are likely to have missed.

use super::proposal::Proposal;
use crate::backends::{CHUNK, Columns, slices};
use crate::design::criterion::laplace::integrand::Integrand;

/// Two searches have found one mode if the first's approximation falls by less than this at the second.
const SAME: f64 = 2.0;
/// A mode with less than this share of the mass is left out.
const NEGLIGIBLE: f64 = 2e-3;
/// A lane keeps at most this many modes, since each draw is weighed by them all.
const MOST_MODES: usize = 6;

pub(super) struct Modes<'a> {
    /// A lane with fewer modes than another repeats its own.
    pub(super) proposals: Vec<Proposal<'a>>,
    /// For each lane, an estimate of the log of all the mass over that of its modes.
    pub(super) missed: Vec<f64>,
}

/// One lane's mode.
struct Mode {
    /// The first search that found it, and how many did.
    search: usize,
    finds: usize,
    mass: f64,
}

impl<'a> Modes<'a> {
    /// The `first` is the mode that θ₀ belongs to, and is always kept.
    pub(super) fn find(
        integrand: &'a Integrand<'a>,
        first: Proposal<'a>,
        starts: &[Columns],
    ) -> Self {
        let variables = integrand.variables();
        let mut found = vec![first];
        for start in starts {
            found
                .push(Proposal::near(integrand, variables.with_scales_of(start, &found[0].centre)));
        }
        let searches = Searches::new(integrand, &found);
        let (kept, missed): (Vec<Vec<usize>>, Vec<f64>) =
            (0..CHUNK).map(|lane| searches.choose(lane)).unzip();
        let count = kept.iter().map(Vec::len).max().unwrap_or(1);
        let nth = |index: usize| {
            let mut centre = found[0].centre.clone();
            for (lane, own) in kept.iter().enumerate() {
                centre.copy_lane(lane, &found[own[index % own.len()]].centre);
            }
            Proposal::at(integrand, centre)
        };
        let others: Vec<_> = (1..count).map(nth).collect();
        found.truncate(1);
        found.extend(others);
        Self { proposals: found, missed }
    }
}

/// How the searches' results compare, in each lane.
struct Searches {
    /// The log mass of each, by the Laplace approximation.
    ln_masses: Vec<Vec<f64>>,
    /// For each, whether it is the same mode as each one before it.
    repeats: Vec<Vec<Vec<bool>>>,
}

impl Searches {
    fn new(integrand: &Integrand<'_>, found: &[Proposal<'_>]) -> Self {
        let variables = integrand.variables();
        let locations = || 0..variables.locations;
        let peaks: Vec<_> = found.iter().map(|own| own.precision.ln_peak_of(locations())).collect();
        let ln_mass = |(own, peak): (&Proposal<'_>, &Vec<f64>)| {
            let mut ln_mass = own.ln_densities.clone();
            slices::add_scaled(&mut ln_mass, -1.0, peak);
            ln_mass
        };
        let is_same = |earlier: usize, later: usize| -> Vec<bool> {
            let centres = [&found[earlier].centre, &found[later].centre];
            let steps = variables.steps(centres[0], centres[1]);
            let there = found[earlier].precision.ln_density_of(locations(), steps);
            let is_near = |lane: usize| peaks[earlier][lane] - there[lane] < SAME;
            (0..CHUNK)
                .map(|lane| is_near(lane) && variables.share_discrete_values(centres, lane))
                .collect()
        };
        let repeats = |later: usize| (0..later).map(|earlier| is_same(earlier, later)).collect();
        Self {
            ln_masses: found.iter().zip(&peaks).map(ln_mass).collect(),
            repeats: (0..found.len()).map(repeats).collect(),
        }
    }

    /// A lane's distinct modes, with masses that add up to 1. The first is that of θ₀.
    fn modes(&self, lane: usize) -> Vec<Mode> {
        let highest = self.ln_masses.iter().map(|own| own[lane]).fold(f64::MIN, f64::max);
        let mut modes: Vec<Mode> = Vec::new();
        for (search, repeats) in self.repeats.iter().enumerate() {
            // The maximum turns an undefined mass into none.
            let mass = (self.ln_masses[search][lane] - highest).exp().max(0.0);
            match modes.iter_mut().find(|mode| repeats[mode.search][lane]) {
                Some(mode) => mode.finds += 1,
                None => modes.push(Mode { search, finds: 1, mass }),
            }
        }
        let total: f64 = modes.iter().map(|mode| mode.mass).sum();
        modes.iter_mut().for_each(|mode| mode.mass /= total);
        modes
    }

    /// The searches whose modes a lane keeps, and what it misses. As in Good's (1953) estimate, the
    /// modes that were never found are taken to weigh as much as those that were found just once.
    fn choose(&self, lane: usize) -> (Vec<usize>, f64) {
        let mut others = self.modes(lane).split_off(1);
        others.retain(|mode| mode.mass > NEGLIGIBLE);
        others.sort_by(|a, b| b.mass.total_cmp(&a.mass));
        let is_lost = |&(rank, mode): &(usize, &Mode)| mode.finds == 1 || rank + 1 >= MOST_MODES;
        let lost: f64 = others.iter().enumerate().filter(is_lost).map(|(_, mode)| mode.mass).sum();
        let kept = [0].into_iter().chain(others.iter().map(|mode| mode.search));
        let missed = -(1.0 - lost).max(1.0 / self.repeats.len() as f64).ln();
        (kept.take(MOST_MODES).collect(), missed)
    }
}
