"""Finds the contrast at which an observer can just tell left from right.

Usage: python psychophysics.py NOTEBOOK.csv

Interrupt it and start it again: it goes on from the notebook.
"""

import sys

import numpy as np

import pasoa

MODEL = pasoa.Model("""
#[pasoa_model]
fn contrast_threshold() {
    prior! {
        /// In decibels.
        threshold: f64 ~ Uniform(-40.0, 0.0);
        slope: f64 ~ Uniform(2.0, 5.0);
        lapse: f64 ~ Uniform(0.0, 0.04);
    }
    design! {
        contrast: f64 in -40.0..=0.0;
    }
    likelihood! {
        let unseen = exp(-pow(10.0, slope * (contrast - threshold) / 20.0));
        correct: bool ~ Bernoulli(1.0 - lapse - (0.5 - lapse) * unseen);
    }
}
""")
OBSERVER = {"threshold": -18.0, "slope": 3.5, "lapse": 0.02}
RNG = np.random.default_rng(1)


def run_trial(contrast: float) -> bool:
    """Your stimulus and keyboard go here. This simulates an observer."""
    return bool(MODEL.simulate(OBSERVER, {"contrast": contrast}, seed=RNG)["correct"])


def main(notebook: str) -> None:
    lab = pasoa.Experiment(MODEL, data=notebook, experiments=100, stop_sd={"threshold": 0.7})
    while not (suggestion := lab.ask(deadline_ms=200)).stop:
        design = suggestion.design
        lab.tell(design, {"correct": run_trial(design["contrast"])})
    print(f"Stopped by the rule `{suggestion.stop}`. The true threshold: {OBSERVER['threshold']}.")
    print(lab.posterior())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
