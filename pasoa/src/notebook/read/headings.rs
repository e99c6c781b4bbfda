//! The ways in which people head a column.

use super::cell::trimmed;
use crate::text::quoted;

/// In brackets after a name, these make it another quantity.
const NOT_UNITS: [&str; 12] =
    ["sd", "se", "sem", "error", "err", "log", "log2", "log10", "ln", "fit", "fitted", "predicted"];
const INDEX_MARKS: &str = "_.,[]() ";
/// A heading is taken for a slip from this Jaro-Winkler similarity on.
const LEAST_LIKENESS: f64 = 0.9;
/// An error lists no more than this many.
const MAX_LISTED: usize = 60;

/// A heading without case or spaces.
pub(super) fn key(heading: &str) -> String {
    // The second form is a UTF-8 byte-order mark, read in a code page.
    let heading = trimmed(heading).trim_start_matches("\u{ef}\u{bb}\u{bf}");
    heading
        .chars()
        .filter(|c| !c.is_whitespace() && *c != '_')
        .flat_map(char::to_lowercase)
        .collect()
}

/// `Time (h)`, `Time [h]` and `Time / h` are all `Time`.
fn without_unit(heading: &str) -> &str {
    let starts = heading.match_indices(['(', '[']).map(|(start, _)| start);
    let is_unit = |unit: &str| {
        let inside = unit.trim_matches(|c| INDEX_MARKS.contains(c));
        let is_index = unit.split([')', ']']).next().is_some_and(|first| indices(first).is_some());
        unit.ends_with([')', ']']) && !is_index && !NOT_UNITS.contains(&&*key(inside))
    };
    let bracket = starts.into_iter().find(|&start| is_unit(&heading[start..]));
    let slash = heading.find(" / ");
    bracket.into_iter().chain(slash).min().map_or(heading, |end| heading[..end].trim_end())
}

/// The numbers in `_1`, `.1.2` or `[1,2]`, if there is nothing else.
fn indices(text: &str) -> Option<Vec<usize>> {
    let parts = text.split(|c| INDEX_MARKS.contains(c)).filter(|part| !part.is_empty());
    parts.map(|part| part.parse().ok()).collect()
}

#[derive(Clone, Default)]
struct Heading {
    text: String,
    key: String,
    key_without_unit: String,
}

/// One for each column.
#[derive(Clone)]
pub(crate) struct Headings(Vec<Heading>);

impl Headings {
    pub(crate) fn new<'a>(cells: impl IntoIterator<Item = &'a str>) -> Self {
        let heading = |text: &str| Heading {
            text: text.to_owned(),
            key: key(text),
            key_without_unit: key(without_unit(text)),
        };
        Self(cells.into_iter().map(trimmed).map(heading).collect())
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn text(&self, place: usize) -> &str {
        &self.0[place].text
    }

    fn matching(&self, test: impl Fn(&Heading) -> bool) -> Vec<usize> {
        (0..self.len()).filter(|&place| test(&self.0[place])).collect()
    }

    /// The columns that `name` heads. An exact match wins, so `t` and `T` can both be fields.
    pub(super) fn named(&self, name: &str) -> Vec<usize> {
        let exact = self.matching(|heading| heading.text == name);
        let wanted = key(name);
        if exact.is_empty() { self.matching(|heading| heading.key == wanted) } else { exact }
    }

    /// The columns that `name` heads, with a unit after it.
    pub(super) fn with_unit(&self, name: &str) -> Vec<usize> {
        let exact = self.matching(|heading| without_unit(&heading.text) == name);
        let wanted = key(name);
        if exact.is_empty() {
            self.matching(|heading| heading.key_without_unit == wanted)
        } else {
            exact
        }
    }

    /// The columns of an array's items in order, if the `free` headings number them all from 0 or
    /// all from 1, and number no others.
    pub(super) fn numbered(
        &self,
        name: &str,
        shape: &[usize],
        free: impl Fn(usize) -> bool,
    ) -> Option<Vec<usize>> {
        let wanted = key(without_unit(name));
        let numbers = |place: usize| {
            let heading = without_unit(self.text(place));
            let mut splits = heading.char_indices().map(|(at, _)| heading.split_at(at));
            let (_, rest) = splits.find(|(lead, _)| key(lead) == wanted)?;
            indices(rest).filter(|indices| indices.len() == shape.len())
        };
        let likely = self.matching(|heading| heading.key.starts_with(&wanted));
        let mut items: Vec<(Vec<usize>, usize)> = likely
            .into_iter()
            .filter(|&place| free(place))
            .filter_map(|place| Some((numbers(place)?, place)))
            .collect();
        items.sort();
        let origin = *items.first()?.0.first().filter(|&&origin| origin <= 1)?;
        let fits = |item: &[usize]| {
            item.iter().zip(shape).all(|(index, len)| (origin..origin + len).contains(index))
        };
        let is_whole = items.len() == shape.iter().product::<usize>()
            && items.iter().all(|(item, _)| fits(item))
            && items.windows(2).all(|pair| pair[0].0 != pair[1].0);
        is_whole.then(|| items.into_iter().map(|(_, place)| place).collect())
    }

    /// The one `free` column whose heading has `name` as a word, or is a slip for it.
    pub(super) fn likely(&self, name: &str, free: impl Fn(usize) -> bool) -> Option<usize> {
        let wanted = key(name);
        let mut likely = self.matching(|heading| {
            let words: Vec<String> =
                heading.text.split(|c: char| !c.is_alphanumeric()).map(key).collect();
            let is_other_quantity =
                words.iter().any(|word| NOT_UNITS.contains(&&**word) && *word != wanted);
            let is_slip =
                strsim::jaro_winkler(&heading.key_without_unit, &wanted) >= LEAST_LIKENESS;
            !is_other_quantity && (is_slip || words.contains(&wanted))
        });
        likely.retain(|&place| free(place));
        likely.pop().filter(|_| likely.is_empty())
    }

    /// The unit after a heading, which is empty if it has none.
    pub(super) fn unit(&self, place: usize) -> &str {
        let text = self.text(place);
        text[without_unit(text).len()..].trim_matches(|c| "/()[] ".contains(c))
    }

    /// Adds empty headings, up to this `width`.
    pub(super) fn widen(&mut self, width: usize) {
        self.0.resize(width.max(self.len()), Heading::default());
    }

    /// How many are words, and not numbers or blanks.
    pub(crate) fn words(&self) -> usize {
        self.matching(|heading| heading.text.starts_with(char::is_alphabetic)).len()
    }

    /// A sentence that lists them.
    pub(super) fn listed(&self) -> String {
        let named = self.0.iter().filter(|heading| !heading.text.is_empty());
        let mut shown: Vec<String> = named.map(|heading| quoted(&heading.text)).collect();
        if shown.len() > MAX_LISTED {
            let more = shown.split_off(MAX_LISTED).len();
            shown.push(format!("and {more} more"));
        }
        format!("The headings there are {}.", shown.join(", "))
    }
}
