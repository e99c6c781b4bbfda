"""Runs the JAX baseline and each pasoa preset in turn on one core, and prints the ratios.

The pinned packages go into a virtual environment under target/. Needs Linux, to pin the core.
"""

import argparse
import json
import os
import statistics
import subprocess
import venv
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
# CPU seconds that the authors' own code takes for a rollout on this class of machine.
AUTHORS_SECONDS = 103.0


def output(*command: object) -> Any:
    words = [str(word) for word in command]
    return json.loads(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rollouts", type=int, default=3, help="of the baseline, at least 2")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()

    python = ROOT / "target/baseline/bin/python"
    if not python.exists():
        venv.create(python.parent.parent, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-qr", HERE / "requirements.txt"], check=True)
    subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    seed = f"--seed={arguments.seed}"
    jax = output(python, HERE / "baseline.py", f"--rollouts={arguments.rollouts}", seed)
    baseline = statistics.median(jax["cpu_seconds"])
    opponent = min(baseline, AUTHORS_SECONDS)

    def show(label: str, rollouts: int, seconds: float, nats: float, error: float) -> None:
        ratio = opponent / seconds
        print(f"{label:<16}{rollouts:>8}{seconds:>9.3f}{ratio:>14.1f}  {nats:.2f} ± {error:.2f}")

    print("                rollouts    CPU s  times faster  information")
    nats = jax["information"]
    error = statistics.stdev(nats) / len(nats) ** 0.5
    show("JAX baseline", len(nats), baseline, statistics.mean(nats), error)
    for preset, rollouts in [("paper", 20), ("default", 400), ("fast", 1000)]:
        flags = [f"--preset={preset}", f"--rollouts={rollouts}", seed]
        pasoa = [ROOT / "target/release/pasoa", "simulate", "source-location"]
        unscored = ["--contrastive=0", "--bound-draws=0"]
        study = output(*pasoa, *flags, *unscored, "--threads=1", "--json")
        last = study["final"]["information"]
        seconds = study["cpu_seconds_per_rollout"]
        show(preset, rollouts, seconds, last["mean"], last["standard_error"])


if __name__ == "__main__":
    main()
