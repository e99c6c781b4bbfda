//! Wording shared by messages and tables.

/// A number with `digits` significant digits, in scientific notation only when it is extreme.
pub(crate) fn significant(value: f64, digits: i32) -> String {
    let size = value.abs();
    if !value.is_finite() || (value.fract() == 0.0 && size < 1e9) {
        return format!("{}", value + 0.0);
    }
    if !(1e-4..1e9).contains(&size) {
        return format!("{value:.*e}", (digits - 1) as usize);
    }
    let decimals = (digits - 1 - size.log10().floor() as i32).max(0);
    format!("{value:.*}", decimals as usize)
}

/// A number down to the first digit of its standard `error`.
pub(crate) fn supported(value: f64, error: f64) -> String {
    // Where there is no error to go by, or where it is below rounding.
    const USUAL_DIGITS: i32 = 5;
    if !(value.is_finite() && error.is_finite() && error > 1e-15 * value.abs()) {
        return significant(value, USUAL_DIGITS);
    }
    let last = error.log10().floor() as i32;
    let unit = 10f64.powi(last);
    let rounded = (value / unit).round() * unit + 0.0;
    if rounded == 0.0 && !(-9..0).contains(&last) {
        return "0".to_owned();
    }
    if last >= -9 && rounded.abs() < 1e9 {
        return format!("{rounded:.*}", (-last).max(0) as usize);
    }
    let first = (rounded.abs().log10() + 1e-9).floor() as i32;
    format!("{rounded:.*e}", (first - last).max(0) as usize)
}

/// The shortest text that reads back as exactly this number.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}

/// A user's text in backticks, cut to a length that suits a message.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(60).filter(|c| !c.is_control()).collect();
    let more = if text.chars().nth(60).is_some() { "..." } else { "" };
    format!("`{shown}{more}`")
}

/// A cell of a CSV file, in quotation marks.
pub(crate) fn csv_quoted(cell: &str) -> String {
    format!("\"{}\"", cell.replace('"', "\"\""))
}

/// A cell of a CSV file, in quotation marks if it could be taken for more cells, or for a comment.
pub(crate) fn csv_cell(cell: &str, separator: char) -> String {
    if cell.contains([separator, '"', '\r', '\n', '#']) {
        csv_quoted(cell)
    } else {
        cell.to_owned()
    }
}

pub(crate) fn csv_line(cells: impl Iterator<Item = String>) -> String {
    cells.map(|cell| csv_cell(&cell, ',')).collect::<Vec<_>>().join(",")
}

/// Whether a shell would take it as it stands.
pub(crate) fn is_shell_word(text: &str) -> bool {
    text.chars().all(|c| c.is_alphanumeric() || "=_.-+/".contains(c))
}

/// `name=value`, as one word for a shell.
pub(crate) fn shell_pair(name: &str, value: &str) -> String {
    let pair = format!("{name}={value}");
    if is_shell_word(&pair) { pair } else { format!("\"{}\"", pair.replace('"', "\\\"")) }
}

/// Says that `name` is no known `what`, with the near miss and the choices.
pub(crate) fn unknown(what: &str, name: &str, known: &[impl AsRef<str>]) -> String {
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    let start: String = name.chars().take(60).collect();
    let near = known.iter().find(|k| strsim::damerau_levenshtein(k, &start) <= k.len() / 4 + 1);
    let hint = near.map(|k| format!(" (did you mean `{k}`?)")).unwrap_or_default();
    let choices = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
    format!("unknown {what} {}{hint}; the choices are: {choices}", quoted(name))
}

#[cfg(test)]
mod tests {
    use super::supported;

    #[test]
    fn a_number_stops_at_the_first_digit_of_its_error() {
        for (value, error, shown) in [
            (14.4537, 0.062, "14.45"),
            (-558.57, 4.1, "-559"),
            (12_345.0, 230.0, "12300"),
            (-0.0004, 0.02, "0.00"),
            (3.0, 230.0, "0"),
            (1.2345e-11, 3e-13, "1.23e-11"),
            (6.02214e23, 5e20, "6.022e23"),
            (0.0, 0.0, "0"),
        ] {
            assert_eq!(supported(value, error), shown);
        }
    }
}
