"""What `ask` + `tell` costs in Python beyond what it costs in Rust, on the very same trials.

Run it from the repository's root, with the package installed.
"""

import json
import subprocess
import sys
import time
from subprocess import PIPE

import numpy as np

import pasoa

SEEDS = range(1, 61)
TRIALS = 100
RUST = "cargo run -q --release -p pasoa-benches -- trials --seed"
#: Between trials, so that neither side's threads are still spinning when the other starts.
PAUSE = 0.002


def paired_seconds(seed: int) -> list[tuple[float, float]]:
    """Rust's and Python's. They take turns at each trial, since a machine's speed drifts."""
    lab = pasoa.Experiment(pasoa.Model.bundled("discounting"), seed=seed)
    pairs = []
    command = [*RUST.split(), str(seed)]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, bufsize=0) as rust:
        assert rust.stdin and rust.stdout
        for _ in range(TRIALS):
            time.sleep(PAUSE)
            rust.stdin.write(b"\n")
            trial = json.loads(rust.stdout.readline())
            time.sleep(PAUSE)
            start = time.perf_counter()
            design = lab.ask().design
            lab.tell(design, trial["observation"])
            pairs.append((trial["seconds"], time.perf_counter() - start))
            if design != trial["design"]:
                sys.exit(f"Python chose {design}, but Rust chose {trial['design']}")
    return pairs


def main() -> None:
    rust, python = 1000 * np.array([paired_seconds(seed) for seed in SEEDS]).mean(axis=1).T
    extra = python - rust
    error = extra.std(ddof=1) / np.sqrt(len(extra))
    print(f"Rust {rust.mean():.2f} ms, Python {python.mean():.2f} ms a trial")
    print(f"Python costs {extra.mean():+.3f} ± {error:.3f} ms more")


if __name__ == "__main__":
    main()
