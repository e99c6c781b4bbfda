//! Pictures of equally weighted draws: marginals and pairs.

use plotters::style::{BLACK, RGBColor};

use super::chart::{Chart, Mark, Scale, colour};
use super::page::Page;
use crate::model::Field;

pub(crate) const SMALL: (u32, u32) = (300, 240);
const BINS: usize = 28;
const PRIOR: RGBColor = RGBColor(190, 190, 190);
/// The share of a bin on each side of its bar, through which the prior shows.
const BAR_INSET: f64 = 0.17;
/// Pages draw the marginals of this many scalars, and the pairs of fewer.
pub(super) const MOST_MARGINALS: usize = 24;
const MOST_PAIRED: usize = 5;
const MOST_DOTS: usize = 600;
/// A scale leaves out one draw in this many at each end.
const DRAWS_PER_TRIMMED: usize = 400;
/// It is logarithmic if it reaches this many times the median.
const LONG_TAIL: f64 = 20.0;
/// Whole numbers that span less than this get a bar each.
const FEW_VALUES: f64 = 60.0;

#[derive(Default)]
pub(crate) struct Cloud<'a> {
    pub(crate) names: &'a [String],
    /// Each scalar's draws.
    pub(crate) columns: Vec<Vec<f64>>,
    pub(crate) truth: Option<&'a [f64]>,
    /// Draws of the same scalars from the prior, and their fields. Either may be empty.
    pub(crate) prior: Vec<Vec<f64>>,
    pub(crate) fields: Vec<&'a Field>,
}

impl Cloud<'_> {
    /// Leaves out the farthest draws, and turns logarithmic when they span decades.
    pub(crate) fn scale(&self, column: usize) -> Scale {
        let mut sorted = self.columns[column].clone();
        sorted.sort_by(f64::total_cmp);
        let trim = sorted.len() / DRAWS_PER_TRIMMED;
        let ends = [
            sorted.get(trim),
            sorted.iter().nth_back(trim),
            self.truth.and_then(|truth| truth.get(column)),
        ];
        let (low, high) = ends
            .into_iter()
            .flatten()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (low.min(x), high.max(x)));
        let median = sorted.get(sorted.len() / 2).copied().unwrap_or(0.0);
        let plain = Scale::new(&self.names[column]);
        let named = match self.fields.get(column) {
            Some(field) => plain.named(field),
            None => plain,
        };
        Scale { limits: Some([low, high]), log: low > 0.0 && high > LONG_TAIL * median, ..named }
    }

    fn marginal(&self, column: usize) -> Chart {
        let mut scale = self.scale(column);
        let draws = &self.columns[column];
        let log = scale.log;
        let [mut low, mut high] =
            scale.limits.take().unwrap_or_default().map(|end| if log { end.ln() } else { end });
        let mut bins = BINS;
        if !log && high - low < FEW_VALUES && draws.iter().all(|x| x.fract() == 0.0) {
            bins = (high - low).max(0.0) as usize + 1;
            low -= 0.5;
            high += 0.5;
        }
        let width = (high - low) / bins as f64;
        let shares_of = |draws: &[f64]| {
            let mut shares = vec![0.0; bins];
            let places = draws.iter().map(|&x| (if log { x.ln() } else { x } - low) / width);
            for place in places.filter(|place| (0.0..bins as f64).contains(place)) {
                shares[place as usize] += 1.0 / draws.len() as f64;
            }
            shares
        };
        let edge = |bin: f64| if log { (low + bin * width).exp() } else { low + bin * width };
        let bars = |shares: &[f64], inset: f64| -> Vec<_> {
            let bar = |(bin, &share): (usize, &f64)| {
                [(edge(bin as f64 + inset), 0.0), (edge(bin as f64 + 1.0 - inset), share)]
            };
            shares.iter().enumerate().flat_map(bar).collect()
        };
        let shares = shares_of(draws);
        let mut chart = Chart::new("", SMALL, scale, Scale::new("probability"));
        if let Some(prior) = self.prior.get(column) {
            chart.add(Mark::Boxes, PRIOR, bars(&shares_of(prior), 0.0));
        }
        chart.add(Mark::Boxes, colour(0), bars(&shares, BAR_INSET));
        if let Some(&truth) = self.truth.and_then(|truth| truth.get(column)) {
            chart.add(
                Mark::Line,
                BLACK,
                [(truth, 0.0), (truth, shares.iter().copied().fold(0.0, f64::max))],
            );
        }
        chart
    }

    /// Adds the draws and the truth of two scalars.
    pub(crate) fn scatter(&self, chart: &mut Chart, [across, up]: [usize; 2], tint: usize) {
        chart.add(
            Mark::Dots,
            colour(tint),
            self.columns[across]
                .iter()
                .copied()
                .zip(self.columns[up].iter().copied())
                .take(MOST_DOTS),
        );
        chart.add(
            Mark::Crosses,
            BLACK,
            self.truth.and_then(|truth| Some((*truth.get(across)?, *truth.get(up)?))),
        );
    }

    pub(crate) fn draw(&self, page: &mut Page) {
        let count = self.columns.len();
        page.charts((0..count.min(MOST_MARGINALS)).map(|column| self.marginal(column)));
        let pairs =
            (0..count.min(MOST_PAIRED)).flat_map(|up| (0..up).map(move |across| [across, up]));
        page.charts(pairs.map(|pair| {
            let mut chart = Chart::new("", SMALL, self.scale(pair[0]), self.scale(pair[1]));
            self.scatter(&mut chart, pair, 0);
            chart
        }));
        if count > MOST_PAIRED {
            page.text(&format!("Pairs are drawn for the first {MOST_PAIRED} scalars, and marginals for up to {MOST_MARGINALS}."));
        }
    }
}
