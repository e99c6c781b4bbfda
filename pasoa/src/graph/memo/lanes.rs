//! The lanes of a batch as a set, so that two batches can find the lanes that they have in common.

/// Lanes with the same varying arguments have the same number, in any batch. Numbers are given out
/// in rising order, so a batch of new lanes is quickly seen to have none in common with older ones.
pub(super) type Number = u64;

pub(super) struct Lanes {
    /// Each number, in rising order, with the first lane that has it.
    distinct: Vec<(Number, usize)>,
    /// Every other lane, with the first that has its number.
    pub(super) repeats: Vec<[usize; 2]>,
    pub(super) least: Number,
    pub(super) greatest: Number,
}

impl Lanes {
    /// From each lane's number.
    pub(super) fn new(numbers: impl Iterator<Item = Number>) -> Self {
        let mut distinct: Vec<(Number, usize)> = numbers.zip(0..).collect();
        distinct.sort_unstable();
        let mut repeats = Vec::new();
        distinct.dedup_by(|(number, lane), (first_number, first_lane)| {
            let is_repeat = number == first_number;
            repeats.extend(is_repeat.then_some([*lane, *first_lane]));
            is_repeat
        });
        let least = distinct.first().map_or(Number::MAX, |lane| lane.0);
        let greatest = distinct.last().map_or(0, |lane| lane.0);
        Self { distinct, repeats, least, greatest }
    }

    pub(super) fn len(&self) -> usize {
        self.distinct.len() + self.repeats.len()
    }

    /// For each number that both have, its first lane here and its first lane in the `other`.
    pub(super) fn common(&self, other: &Self) -> Vec<[usize; 2]> {
        let least = self.least.max(other.least);
        let greatest = self.greatest.min(other.greatest);
        if least > greatest {
            return Vec::new();
        }
        let own = within(&self.distinct, least, greatest);
        let others = within(&other.distinct, least, greatest);
        if own.len() <= others.len() {
            matches(own, others).collect()
        } else {
            matches(others, own).map(|[other, own]| [own, other]).collect()
        }
    }
}

type Sorted = [(Number, usize)];

/// The part of the `lanes` whose numbers run from the `least` to the `greatest`.
fn within(lanes: &Sorted, least: Number, greatest: Number) -> &Sorted {
    let start = lanes.partition_point(|lane| lane.0 < least);
    let end = lanes.partition_point(|lane| lane.0 <= greatest);
    &lanes[start..end]
}

/// Looks for each of the `few` among the `many`.
fn matches(few: &Sorted, many: &Sorted) -> impl Iterator<Item = [usize; 2]> {
    few.iter().filter_map(|&(number, lane)| {
        let place = many.binary_search_by_key(&number, |lane| lane.0).ok()?;
        Some([lane, many[place].1])
    })
}
