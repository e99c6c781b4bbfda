"""Chooses when to sample a bioreactor, whose equations scipy's `solve_ivp` solves.

Usage: python scipy_reactor.py

It needs scipy. Equations as plain as these would be faster with the language's own `ode`.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

import pasoa

Floats = NDArray[np.float64]

TEXT = """
#[pasoa_model]
fn bioreactor(biomass: fn(f64, f64, f64) -> f64) {
    prior! {
        growth: f64 ~ LogNormal(-0.7, 0.4);
        half_saturation: f64 ~ LogNormal(1.0, 0.5);
    }
    design! { hours: f64 in 1.0..=24.0; }
    likelihood! { density: f64 ~ Normal(biomass(hours, growth, half_saturation), 0.1); }
}
"""
TRUTH = {"growth": 0.45, "half_saturation": 3.5}
FIRST_BIOMASS = 0.1
FIRST_SUGAR = 10.0
BIOMASS_PER_SUGAR = 0.5


def biomass(hours: Floats, growth: Floats, half_saturation: Floats) -> Floats:
    """Monod growth. All points are one system, in which each one's time runs from 0 to 1."""

    def slope(_: float, cells: Floats) -> Floats:
        sugar = np.maximum(FIRST_SUGAR - (cells - FIRST_BIOMASS) / BIOMASS_PER_SUGAR, 0.0)
        return hours * growth * cells * sugar / (half_saturation + sugar)

    start = np.full_like(hours, FIRST_BIOMASS)
    solution = solve_ivp(slope, (0.0, 1.0), start, t_eval=[1.0], rtol=1e-7, atol=1e-9)
    return np.asarray(solution.y[:, -1], dtype=np.float64)


def main() -> None:
    model = pasoa.Model(TEXT, biomass=biomass)
    lab = pasoa.Experiment(model, seed=1, preset="fast")
    rng = np.random.default_rng(1)
    for _ in range(6):
        design = lab.ask().design
        lab.tell(design, model.simulate(TRUTH, design, seed=rng))
    print(f"The truth: {TRUTH}. It took {model.evaluations:,} evaluations.")
    print(lab.posterior())


if __name__ == "__main__":
    main()
