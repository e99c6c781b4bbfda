//! Durations that are written as a clock shows them, and the units that they convert to.

use crate::text::quoted;

pub(crate) const MILLISECONDS_PER_DAY: f64 = 8.64e7;
/// The units of time, each with its length in milliseconds.
const UNITS: [(&str, f64); 5] =
    [("ms", 1.0), ("s", 1e3), ("min", 6e4), ("h", 3.6e6), ("d", MILLISECONDS_PER_DAY)];

fn milliseconds_in(unit: &str) -> Option<f64> {
    UNITS.iter().find(|(name, _)| *name == unit).map(|&(_, milliseconds)| milliseconds)
}

pub(crate) fn is_unit_of_time(unit: &str) -> bool {
    milliseconds_in(unit).is_some()
}

/// The milliseconds in `0:10:00`, `-0:00:01.5` or `2 days 01:00:00`.
pub(crate) fn milliseconds(text: &str) -> Option<f64> {
    let (days, clock) = match text.trim().split_once(" day") {
        Some((days, rest)) => {
            (days.parse::<i32>().ok()?, rest.trim_start_matches(['s', ',', ' ', '+']))
        }
        None => (0, text.trim()),
    };
    let (sign, clock) = clock.strip_prefix('-').map_or((1.0, clock), |rest| (-1.0, rest));
    let [hours, minutes, seconds] = Vec::from_iter(clock.split(':'))[..] else { return None };
    let hours: u32 = hours.parse().ok()?;
    let minutes: u8 = minutes.parse().ok().filter(|&minutes| minutes < 60)?;
    // Moving the point in the text keeps 1.001 s at exactly 1001 ms.
    let rest: f64 = format!("{}e3", seconds.replace(',', "."))
        .parse()
        .ok()
        .filter(|rest| (0.0..6e4).contains(rest))?;
    let whole_minutes = 60.0 * f64::from(hours) + f64::from(minutes);
    Some(f64::from(days) * MILLISECONDS_PER_DAY + sign * (6e4 * whole_minutes + rest))
}

/// The number that a duration comes to in a field's `unit`, or why it has none. It is `None` for
/// any other text.
pub(super) fn in_unit(text: &str, unit: Option<&str>) -> Option<Result<f64, String>> {
    let shown = quoted(text);
    let Some(milliseconds) = milliseconds(text) else {
        let in_hours = format!("{text}:00");
        return milliseconds(&in_hours).map(|_| {
            Err(format!(
                "{shown} could be hours and minutes, or minutes and seconds; write {in_hours} or 0:{text}, and give the field a `#[unit(...)]` of time"
            ))
        });
    };
    let fault = || {
        format!(
            "{shown} is a duration; to have it converted, mark the field `#[unit(\"s\")]`, or with ms, min, h or d"
        )
    };
    Some(unit.and_then(milliseconds_in).map(|own| milliseconds / own).ok_or_else(fault))
}
