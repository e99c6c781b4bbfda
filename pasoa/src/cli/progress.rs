//! Says on stderr how a long update is getting on.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::output::note;

/// Nothing is shown for work that is over by then.
const QUIET: Duration = Duration::from_secs(2);
/// The time between two lines of a log.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub(super) struct Progress {
    rows: usize,
    start: Instant,
    /// On a terminal one line is redrawn, and cleared at the end.
    line: Option<ProgressBar>,
    /// The time from the start at which to say something next.
    due: Mutex<Duration>,
}

impl Progress {
    /// For work that ends with this many rows.
    pub(super) fn new(rows: usize) -> Self {
        let line = std::io::stderr().is_terminal().then(ProgressBar::new_spinner);
        Self { rows, start: Instant::now(), line, due: Mutex::new(QUIET) }
    }

    /// The likelihood of row `row` has reached this power.
    pub(super) fn show(&self, row: usize, power: f64) {
        let elapsed = self.start.elapsed();
        let mut due = self.due.lock().unwrap_or_else(PoisonError::into_inner);
        if elapsed < *due {
            return;
        }
        let (rows, seconds) = (self.rows, elapsed.as_secs());
        let text = format!("taking in row {row} of {rows}, at power {power:.2}, after {seconds} s");
        match &self.line {
            Some(line) => line.set_message(text),
            None => {
                note(format_args!("note: {text}"));
                *due = elapsed + LOG_INTERVAL;
            }
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.line.iter().for_each(ProgressBar::finish_and_clear);
    }
}
