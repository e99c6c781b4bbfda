//! Tells a formula that sums up the cells above it from one that works out a measurement.

const SUMMARIES: [&str; 13] = [
    "AVERAGE",
    "COUNT",
    "GEOMEAN",
    "MAX",
    "MEDIAN",
    "MIN",
    "PERCENTILE",
    "QUARTILE",
    "STDEV",
    "SUBTOTAL",
    "SUM",
    "TRIMMEAN",
    "VAR",
];

/// Whether it applies a summary to several cells of its own column, which all lie above it. Its
/// `line` counts from 1 and its `place` from 0.
pub(super) fn is_total(formula: &str, line: usize, place: usize) -> bool {
    // OpenDocument writes a range as `[.B2:.B5]`.
    let plain = formula.to_uppercase().replace(['$', '[', ']', '.', ' '], "");
    let mut words = plain.split(|c: char| !c.is_alphanumeric() && c != ':');
    let is_above = |range: &str| {
        let (first, last) = range.split_once(':')?;
        let [(first_line, first_place), (last_line, last_place)] =
            [position(first)?, position(last)?];
        Some(
            first_place == place
                && last_place == place
                && first_line < last_line
                && last_line < line,
        )
    };
    // What goes on after the call, as in `MAX(A$2:A4)+5`, counts on from the cells above.
    plain.ends_with(')')
        && SUMMARIES.iter().any(|name| plain.contains(name))
        && words.any(|word| is_above(word) == Some(true))
}

/// The line and the place of a cell such as `AB12`.
fn position(name: &str) -> Option<(usize, usize)> {
    let letters = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let digit = |letter: u8| letter.is_ascii_uppercase().then(|| usize::from(letter - b'A') + 1);
    let column = letters
        .bytes()
        .try_fold(0_usize, |sum, letter| sum.checked_mul(26)?.checked_add(digit(letter)?))?;
    Some((name[letters.len()..].parse().ok()?, column.checked_sub(1)?))
}

#[cfg(test)]
mod tests {
    use super::is_total;

    #[test]
    fn only_a_summary_of_the_cells_above_is_a_total() {
        for formula in ["AVERAGE(B2:B5)", "ROUND(STDEV.S($B$2:$B$5),1)", "of:=SUM([.B2:.B5])"] {
            assert!(is_total(formula, 6, 1), "{formula}");
        }
        for formula in ["AVERAGE(C6:E6)", "SUM(A$2:A5)", "MAX(B$2:B5)+5", "B5*2", "SUM(B7:B9)"] {
            assert!(!is_total(formula, 6, 1), "{formula}");
        }
    }
}
