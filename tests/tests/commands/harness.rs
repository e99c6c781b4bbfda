use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

/// A scratch folder in which commands run.
pub struct Bench(pub tempfile::TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Bench {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// `line` starts with `pasoa`, `known` or `own`, and is split at its spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = Command::new(match words.next() {
            Some("pasoa") => env!("CARGO_BIN_EXE_bundled-models"),
            Some("known") => env!("CARGO_BIN_EXE_known-models"),
            _ => env!("CARGO_BIN_EXE_own-model"),
        });
        // Tests compare the answers of separate commands, so none may take over another's posterior.
        command.args(words).current_dir(self.0.path()).env("PASOA_CACHE", "");
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        Outcome {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let outcome = self.run(line);
        assert_eq!(outcome.status, Some(0), "{line}: {}", outcome.stderr);
        outcome.stdout
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }

    /// The command must end with status 2, print no result, and say `wanted`.
    #[track_caller]
    pub fn refused(&self, line: &str, wanted: &str) {
        let Outcome { status, stdout, stderr } = self.run(line);
        assert!(
            status == Some(2) && stdout.is_empty() && stderr.contains(wanted),
            "{line}: {status:?} {stderr}"
        );
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn copy(&self, from: impl AsRef<Path>, name: &str) {
        std::fs::copy(from, self.path(name)).unwrap();
    }

    pub fn serve(&self, line: &str) -> Server {
        let mut process = self
            .command(line)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        Server { output: BufReader::new(process.stdout.take().unwrap()), process }
    }
}

pub struct Server {
    pub process: Child,
    output: BufReader<ChildStdout>,
}

impl Server {
    pub fn send(&mut self, line: impl AsRef<[u8]>) {
        self.process.stdin.as_mut().unwrap().write_all(&[line.as_ref(), b"\n"].concat()).unwrap();
    }

    /// `None` once the server has gone.
    pub fn receive(&mut self) -> Option<Value> {
        let mut line = String::new();
        self.output.read_line(&mut line).unwrap();
        serde_json::from_str(&line).ok()
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(request(method, params));
        self.receive().unwrap()
    }

    #[track_caller]
    pub fn call(&mut self, method: &str, params: Value) -> Value {
        let reply = self.request(method, params);
        reply.get("result").unwrap_or_else(|| panic!("{reply}")).clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

pub fn request(method: &str, params: Value) -> String {
    json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).to_string()
}

/// A row of the Michaelis-Menten model.
pub fn assay(substrate: f64) -> Value {
    json!({"design": {"substrate": substrate}, "observation": {"rate": (100.0 * substrate / (50.0 + substrate)).round()}})
}

#[track_caller]
pub fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer}"))
}

/// A folder's rollouts, without their timings.
pub fn rollouts(bench: &Bench, folder: &str) -> Vec<Value> {
    let text = bench.read(&format!("{folder}/rollouts.jsonl"));
    let mut all: Vec<Value> =
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    all.iter_mut()
        .flat_map(|rollout| rollout["steps"].as_array_mut().unwrap())
        .for_each(|step| step["seconds"] = Value::Null);
    all
}
