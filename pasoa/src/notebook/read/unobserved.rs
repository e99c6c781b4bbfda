//! Columns that mark a row as having no observation, whatever its cells hold.

use super::filter::{Condition, Filter};
use super::grid::Record;
use super::header::Header;

/// NONMEM's marks for a row whose `DV` is only a placeholder: a missing value, or an event such as a dose.
const BESIDE_DV: [(&str, &[&str]); 2] = [("MDV", &["1", "101"]), ("EVID", &["1", "2", "3", "4"])];

#[derive(Clone)]
pub(crate) struct Unobserved {
    /// Any one of these marks the whole observation.
    pub(super) asked: Filter,
    /// The columns headed `DV`, and what marks them.
    dv: Vec<usize>,
    beside_dv: Vec<Condition>,
}

impl Unobserved {
    /// `pairs` are the user's headings and values.
    pub(super) fn new(pairs: &[(String, String)], header: &Header) -> Result<Self, String> {
        let headings = &header.headings;
        let mut beside_dv = Vec::new();
        for (heading, values) in BESIDE_DV {
            let values = || values.iter().map(|&value| value.to_owned()).collect();
            beside_dv.extend(
                headings
                    .named(heading)
                    .into_iter()
                    .map(|place| Condition { place, values: values() }),
            );
        }
        // A model that reads such a column says for itself what it means.
        beside_dv.retain(|mark| !header.places.contains(&mark.place));
        Ok(Self { asked: Filter::new(pairs, headings)?, dv: headings.with_unit("DV"), beside_dv })
    }

    /// Whether a row's observation at this `place` is marked as missing.
    pub(super) fn marks(&self, record: &Record, place: usize) -> bool {
        let beside_dv = self.beside_dv.iter().filter(|_| self.dv.contains(&place));
        self.asked.0.iter().chain(beside_dv).any(|mark| mark.admits(record.cell(mark.place)))
    }
}
