import json
import os
import subprocess
import sysconfig
from pathlib import Path

import pytest

import pasoa

# Tests compare the answers of separate experiments, so none may take over another's posterior.
os.environ["PASOA_CACHE"] = ""

LINE = """
/// A line through the origin, whose posterior has a closed form.
#[pasoa_model]
fn line(#[default(0.5)] noise: f64) {
    prior! { slope: f64 ~ Normal(0.0, 2.0); }
    design! { x: f64 in -1.0..=3.0; }
    likelihood! { y: f64 ~ Normal(slope * x, noise); }
}
"""
MIXED = """
#[pasoa_model]
fn mixed<const N: usize>(#[default([1.0, 2.0])] gains: [f64; 2]) {
    prior! {
        weights: [[f64; 2]; N] ~ Normal(0.0, 1.0);
        offset: i64 ~ DiscreteUniform(0, 3);
    }
    design! {
        place: [f64; 2] in -1.0..=1.0;
        repeats: i64 in 1..=5;
    }
    likelihood! {
        let level = offset + sum(0..2, |i| gains[i] * weights[0][i] * place[i]);
        reading: f64 ~ Normal(level, 1.0);
        count: i64 ~ Poisson(2.0 * repeats);
        seen: bool ~ Bernoulli(normal_cdf(level));
    }
}
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.rs").write_text(LINE)


@pytest.fixture
def line():
    return pasoa.Model(LINE)


@pytest.fixture
def mixed():
    return pasoa.Model(MIXED, N=3)


@pytest.fixture
def repository():
    return Path(__file__).parents[2]


@pytest.fixture
def program():
    """The command that the package installs."""
    return str(Path(sysconfig.get_path("scripts")) / "pasoa")


@pytest.fixture
def command(program):
    def run(words):
        return json.loads(subprocess.check_output([program, *words.split(), "--json"]))

    return run
