import math
from pathlib import Path

import numpy as np
import pytest

import pasoa


def test_a_study_gathers_the_closed_forms_information(line):
    study = pasoa.simulate(line, rollouts=100, experiments=2, preset="fast", seed=1)
    spce = study.final["spce"]
    assert abs(spce["mean"] - 0.5 * math.log1p(2 * 9 * 4 / 0.25)) < 4 * spce["standard_error"]
    assert (len(study.records), len(study.steps)) == (100, 2)
    assert repr(study).startswith("Simulated 100 rollouts of line: 2 experiments")
    assert "<th>SPCE</th>" in study._repr_html_()


def test_the_command_agrees_and_resumes_its_folder(command):
    study = pasoa.simulate(pasoa.Model.bundled("prey"), method="random", rollouts=2, out="study")
    before = Path("study/rollouts.jsonl").read_text()
    assert command("simulate prey --method random --rollouts 2 --out study")["final"] == study.final
    assert Path("study/rollouts.jsonl").read_text() == before
    assert (
        command("simulate prey --method random --rollouts 2")["final"]["spce"]
        == study.final["spce"]
    )


def test_a_misspecified_world_is_warned_of(line):
    world = line.with_constants(noise=20)
    with pytest.warns(pasoa.StudyWarning, match="1 had warnings"):
        study = pasoa.simulate(line, world=world, truth={"slope": np.float32(1.5)})
    assert study.records[0]["truth"] == {"slope": 1.5}


def test_a_bad_option_is_named(line):
    with pytest.raises(pasoa.SettingError, match="did you mean `rollouts`"):
        pasoa.simulate(line, rollout=3)
    with pytest.raises(pasoa.SettingError, match="in `truth`, `slope` is missing"):
        pasoa.simulate(line, truth={})
