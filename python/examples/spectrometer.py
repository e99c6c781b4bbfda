"""Locates an absorption line with a few well-placed readings, and plots the fit.

Usage: python spectrometer.py PLOT.png

It needs matplotlib.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import pasoa

MODEL = pasoa.Model("""
#[pasoa_model]
fn absorption_line(#[default(0.02)] noise: f64) {
    prior! {
        centre: f64 ~ Uniform(770.0, 790.0);
        width: f64 ~ LogUniform(0.3, 3.0);
        depth: f64 ~ Uniform(0.1, 0.8);
    }
    design! {
        nanometres: f64 in 765.0..=795.0;
    }
    likelihood! {
        let offset = (nanometres - centre) / width;
        transmission: f64 ~ Normal(1.0 - depth / (1.0 + offset * offset), noise);
    }
}
""")
SAMPLE = {"centre": 780.2, "width": 0.8, "depth": 0.35}
RNG = np.random.default_rng(1)


def read_detector(nanometres: float) -> float:
    """Your instrument goes here. This simulates one."""
    return float(MODEL.simulate(SAMPLE, {"nanometres": nanometres}, seed=RNG)["transmission"])


def plot(lab: pasoa.Experiment, path: str) -> None:
    grid = np.linspace(765.0, 795.0, 600)
    # A row for each wavelength, and a column for each posterior draw.
    sweep = {"nanometres": grid[:, np.newaxis]}
    curves = MODEL.simulate_from_noise(lab.samples(400), sweep, {"transmission": 0.0})
    low, median, high = np.quantile(curves["transmission"], [0.025, 0.5, 0.975], axis=1)
    rows = lab.rows()

    figure, axes = plt.subplots(layout="constrained")
    axes.fill_between(grid, low, high, alpha=0.3, label="95% of the posterior")
    axes.plot(grid, median, label="Median")
    axes.plot(rows["nanometres"], rows["transmission"], "k.", label="Readings")
    axes.set(xlabel="Wavelength (nm)", ylabel="Transmission")
    axes.legend()
    figure.savefig(path)


def main(path: str) -> None:
    lab = pasoa.Experiment(MODEL, seed=1)
    for _ in range(30):
        design = lab.ask().design
        lab.tell(design, {"transmission": read_detector(design["nanometres"])})
    print(f"The truth: {SAMPLE}.")
    print(lab.posterior())
    plot(lab, path)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
