//! Numbers and truth values as people and spreadsheets write them.

use crate::model::{Kind, Layout};
use crate::text::{exact, quoted};

const MISSING: [&str; 7] = ["", "na", "n/a", "#n/a", "nan", "null", "none"];
const TRUE: [&str; 8] = ["true", "yes", "t", "y", "wahr", "vrai", "verdadero", "vero"];
const FALSE: [&str; 7] = ["false", "no", "f", "n", "falsch", "faux", "falso"];

/// Which decimal marks a file is known to use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Decimals {
    point: bool,
    comma: bool,
    /// Spreadsheets separate by semicolons where the comma is the decimal mark.
    semicolons: bool,
}

/// Without padding, invisible marks, or a spreadsheet's ways of forcing text.
pub(super) fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace()
            || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{1a}' | '"' | '\'')
    })
}

/// Whether `mark` stands as it would between thousands: 1,234 or 12.345.678.
fn is_grouped(text: &str, mark: char) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let mut parts = text.trim_start_matches(['-', '+']).split(mark);
    let lead = parts.next().is_some_and(|lead| {
        (1..=3).contains(&lead.len()) && digits(lead) && !lead.starts_with('0')
    });
    lead && text.contains(mark) && parts.all(|part| part.len() == 3 && digits(part))
}

/// With plain signs and digits, and without thousands marks that can't be anything else.
fn normalised(cell: &str) -> String {
    let plain = |c: char| match c {
        '\u{2212}' | '\u{2013}' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '\u{2019}' => ' ',
        // Full-width forms, as East Asian keyboards type them. The comma is left, to be refused.
        '\u{ff0b}' | '\u{ff0d}'..='\u{ff5a}' => char::from((u32::from(c) - 0xFEE0) as u8),
        _ => c,
    };
    let text: String = trimmed(cell).chars().map(plain).collect();
    for mark in [' ', ',', '.'] {
        let end = text.rfind([',', '.']).filter(|&end| !text[end..].starts_with(mark));
        let (whole, fraction) = text.split_at(end.unwrap_or(text.len()));
        if is_grouped(whole, mark)
            && (mark == ' ' || end.is_some() || whole.matches(mark).count() > 1)
        {
            return whole.replace(mark, "") + fraction;
        }
    }
    text
}

impl Decimals {
    pub(super) fn for_separator(separator: u8) -> Self {
        Self { semicolons: separator == b';', ..Self::default() }
    }

    pub(super) fn learn_from(&mut self, cell: &str) {
        let text = normalised(cell);
        let shows = |mark: char| text.contains(mark) && !is_grouped(trimmed(cell), mark);
        self.point |= shows('.');
        self.comma |= shows(',');
    }

    fn prefers_comma(self) -> bool {
        !self.point && (self.comma || self.semicolons)
    }

    /// NaN for a missing value.
    pub(crate) fn read(self, cell: &str, kind: Kind) -> Result<f64, String> {
        let plain = trimmed(cell);
        let text = normalised(cell);
        let among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(&text));
        if among(&MISSING) {
            return Ok(f64::NAN);
        }
        if kind == Kind::Boolean && (among(&TRUE) || among(&FALSE)) {
            return Ok(f64::from(among(&TRUE)));
        }
        let doubtful_point = self.comma || (self.prefers_comma() && kind == Kind::Integer);
        let grouped = |mark: char| is_grouped(plain, mark) && text.contains(mark);
        if (grouped(',') && !self.prefers_comma()) || (grouped('.') && doubtful_point) {
            return Err(format!(
                "{} could be thousands or a decimal; write {} for the one, or {plain}0 for the other",
                quoted(plain),
                plain.replace([',', '.'], "")
            ));
        }
        let value = text.replace(',', ".").parse().ok().filter(|&value| kind.admits(value));
        value.ok_or_else(|| format!("{} is not {}", quoted(plain), kind.expected()))
    }

    /// Text that reads back as this very value.
    pub(crate) fn write(self, value: f64, kind: Kind) -> String {
        match kind {
            _ if value.is_nan() => String::new(),
            Kind::Boolean => (value != 0.0).to_string(),
            _ => {
                let mut text = exact(value);
                // A fourth decimal settles what the mark is, whatever is added to the file later.
                if is_grouped(&text, '.') {
                    text.push('0');
                }
                if self.prefers_comma() { text.replace('.', ",") } else { text }
            }
        }
    }
}

/// Keeps a spreadsheet from running a user's text as a formula.
pub(super) fn as_text(text: &str) -> String {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@'])
        && text.trim().replace(',', ".").parse::<f64>().is_err();
    if formula { format!("'{text}") } else { text.to_owned() }
}

/// Each scalar as text that reads back exactly.
pub(crate) fn written(layout: &Layout, values: &[f64]) -> Vec<String> {
    values
        .iter()
        .zip(&layout.kinds)
        .map(|(&value, &kind)| Decimals::default().write(value, kind))
        .collect()
}
