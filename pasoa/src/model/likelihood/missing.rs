//! What a missing value does to the later ones in its row that depend on it.
//!
//! It is summed out if it has finitely many values. Otherwise they have no density, and count as
//! missing too.

use super::site::Site;
use super::sites::Sites;
use crate::distributions::Reading;
use crate::graph::Graph;
use crate::model::data::row::Summed;

/// A row's density is written out once for each way to fill it in, in at most so many operations.
const MOST_OPERATIONS: f64 = 1e6;
/// About what one site's density adds to the operations of its arguments.
const SITE_OPERATIONS: usize = 50;

/// Marks as missing the `readings` that have no density, and gives the values to sum over.
/// `arguments` are NaN where they depend on θ or on a missing value.
pub(crate) fn settle_missing(
    likelihood: &Sites,
    arguments: &[f64],
    readings: &mut [Reading],
) -> Vec<Summed> {
    if !likelihood.is_chained() || !readings.contains(&Reading::Missing) {
        return Vec::new();
    }
    let operations = likelihood.arguments.nodes.len()
        + SITE_OPERATIONS * likelihood.sites.len() * likelihood.components;
    let mut ways = 1.0;
    let mut is_lost = vec![false; readings.len()];
    let mut summable = Vec::new();
    for stage in &likelihood.stages {
        let reads_lost = likelihood.reads_values(|place| is_lost[place]);
        for site in &likelihood.sites[stage.clone()] {
            let has_density = !reads_lost[site.span.clone()].contains(&true);
            if !has_density {
                readings[site.values.clone()].fill(Reading::Missing);
            }
            for place in site.values.clone().filter(|&place| readings[place] == Reading::Missing) {
                if !likelihood.reads_values(|other| other == place).contains(&true) {
                    continue;
                }
                let fits = |count: &f64| ways * count * operations as f64 <= MOST_OPERATIONS;
                match value_count(likelihood, site, arguments)
                    .filter(|count| has_density && fits(count))
                {
                    Some(count) => {
                        ways *= count;
                        summable.push(Summed { place, count: count as usize });
                    }
                    None => is_lost[place] = true,
                }
            }
        }
    }
    summable
}

/// How many values the site has, if that is finite and known.
fn value_count(likelihood: &Sites, site: &Site, arguments: &[f64]) -> Option<f64> {
    let graph = Graph::default();
    let mut highest: f64 = 0.0;
    for own in arguments.chunks(likelihood.stride()).take(likelihood.components) {
        let own: Vec<_> = own.iter().map(|&argument| graph.constant(argument)).collect();
        highest = highest.max(site.highest(&own)?.value().filter(|value| *value >= 0.0)?);
    }
    Some(highest + 1.0)
}
