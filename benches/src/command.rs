//! Runs the `pasoa` command in a process of its own, by starting this program again.

use std::ffi::OsString;
use std::process::{Command, ExitCode};
use std::time::Instant;

use pasoa_tests::DoseResponse;
use serde_json::Value;

use crate::Outcome;

/// If this process is such a child, runs its command and then prints its peak memory on stderr.
pub fn as_child() -> Option<ExitCode> {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let status = match arguments.first()?.to_str()? {
        "pasoa" => pasoa_models::command(&arguments),
        "dose-response" => pasoa::cli::Program::default()
            .model("dose-response", DoseResponse {}, 10)
            .run(&arguments),
        _ => return None,
    };
    let process = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    eprintln!("{}", process.lines().find(|line| line.starts_with("VmHWM")).unwrap_or_default());
    Some(status)
}

/// `line` is split at its spaces, and starts with the program's name. It uses no saved posterior.
pub fn child(line: &str) -> Outcome<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(line.split_whitespace()).env("PASOA_CACHE", "");
    Ok(command)
}

pub struct Run {
    pub json: Value,
    pub seconds: f64,
    /// Known on Linux only.
    pub megabytes: f64,
}

impl Run {
    pub fn of(mut command: Command) -> Outcome<Self> {
        let start = Instant::now();
        let output = command.arg("--json").output()?;
        let seconds = start.elapsed().as_secs_f64();
        let errors = String::from_utf8_lossy(&output.stderr);
        if !output.status.success() {
            return Err(errors.into());
        }
        let kilobytes = errors
            .split_whitespace()
            .nth_back(1)
            .and_then(|number| number.parse().ok())
            .unwrap_or(f64::NAN);
        Ok(Self {
            json: serde_json::from_slice(&output.stdout)?,
            seconds,
            megabytes: kilobytes * 1024.0 / 1e6,
        })
    }

    pub fn line(line: &str) -> Outcome<Self> {
        Self::of(child(line)?)
    }

    pub fn number(&self, pointer: &str) -> f64 {
        self.json.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN)
    }

    pub fn cpu_seconds(&self) -> f64 {
        self.number("/cpu_seconds_per_rollout")
    }

    /// One of a study's last figures, as its mean and standard error.
    pub fn last(&self, figure: &str) -> String {
        format!(
            "{:.2} ± {:.2}",
            self.number(&format!("/final/{figure}/mean")),
            self.number(&format!("/final/{figure}/standard_error"))
        )
    }
}
