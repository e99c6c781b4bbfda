"""The client file that users copy."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

INTERRUPTED = """
import os, signal, sys, time
from pasoa_client import Client

signal.signal(signal.SIGINT, signal.default_int_handler)
with Client([sys.argv[1], "serve", "line.rs"]) as lab:
    lab.tell({"x": 1}, {"y": 1})
    try:
        # A terminal sends Ctrl-C to a whole group, and this script has its own.
        os.killpg(os.getpid(), signal.SIGINT)
        time.sleep(120)
    except KeyboardInterrupt:
        print(lab.tell({"x": 2}, {"y": 2})["experiments"])
"""


def test_it_takes_numpy_values_and_nan(program, repository, monkeypatch):
    monkeypatch.syspath_prepend(repository / "pasoa/examples")
    from pasoa_client import Client, PasoaError

    with Client([program, "serve", "source-location", "--data", "rows.csv"]) as lab:
        lab.tell({"position": np.array([0.5, 1])}, {"intensity": np.float32(2)})
        lab.tell({"position": (np.int64(1), 2)}, {"intensity": np.float32("nan")})
        assert len(lab.ask(batch=np.int64(2))["designs"]) == 2
        with pytest.raises(PasoaError, match="`intensity` must be a finite number"):
            lab.tell({"position": [0, 0]}, {"intensity": np.inf})
    assert Path("rows.csv").read_text().splitlines()[1:] == ["0.5,1,2", "1,2,"]


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_its_server_outlives_ctrl_c(program, repository):
    Path("pasoa_client.py").write_bytes(
        (repository / "pasoa/examples/pasoa_client.py").read_bytes()
    )
    script = [sys.executable, "-c", INTERRUPTED, program]
    assert subprocess.check_output(script, start_new_session=True, text=True) == "2\n"
