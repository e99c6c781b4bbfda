"""The installed command, the examples, and the manual's own code."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest


def printed_by(*words):
    return subprocess.check_output([sys.executable, *words], text=True)


def assert_found(printed, name, truth):
    mean, _, sd = map(float, re.search(rf"(?m)^{name} +(\S+) +(\S+) +(\S+)", printed).groups())
    assert abs(mean - truth) < 4 * sd < 4


def test_the_command_keeps_its_exit_statuses(program):
    assert subprocess.run([program, "check", "line.rs"]).returncode == 0
    failed = subprocess.run([sys.executable, "-m", "pasoa", "next"], capture_output=True, text=True)
    assert failed.returncode == 2
    assert "Usage: pasoa next" in failed.stderr


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_ctrl_c_ends_the_command(program):
    with subprocess.Popen(
        [program, "serve", "line.rs"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as server:
        server.stdin.write(b"{}\n")
        server.stdin.flush()
        server.stdout.readline()
        server.send_signal(signal.SIGINT)
        assert server.wait(timeout=120) == -signal.SIGINT


def test_the_trial_loop_finds_the_threshold_and_resumes(repository):
    example = repository / "python/examples/psychophysics.py"
    printed = printed_by(example, "trials.csv")
    assert_found(printed, "threshold", -18)
    assert printed_by(example, "trials.csv") == printed


def test_the_sweep_finds_the_line_and_plots_it(repository):
    printed = printed_by(repository / "python/examples/spectrometer.py", "fit.png")
    assert_found(printed, "centre", 780.2)
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_scipy_example_finds_the_rate(repository):
    assert_found(printed_by(repository / "python/examples/scipy_reactor.py"), "growth", 0.45)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_first_example_runs(page, repository, command):
    command("new cooling")
    code = re.search(r"(?s)```python\n(.*?)```", (repository / page).read_text(encoding="utf-8"))[1]
    instrument = "def read_thermometer(minutes): return 21 + 69 * 0.95 ** minutes\n"
    printed_by("-W", "error", "-c", instrument + code)
    posterior = command("posterior cooling.rs --data cups.csv")
    assert abs(posterior["mean"]["room"] - 21) < 4 * posterior["sd"]["room"] < 4
