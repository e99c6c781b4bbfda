"""The evaluations and the time of a trial with a curve in NumPy, beside its twin in the language.

Run it with the package installed. The Lorentzian is the demo of optbayesexpt.
"""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

import pasoa

Floats = NDArray[np.float64]
Preset = Literal["default", "fast"]

SEEDS = range(11001, 11201)
TRIALS = 100


@dataclass
class Curve:
    name: str
    # The model's blocks, with CURVE for the mean.
    blocks: str
    expression: str
    function: Callable[[Floats, Floats, Floats, Floats], Floats]


CURVES = [
    Curve(
        "lorentzian",
        """prior! {
            c: f64 ~ Uniform(2.0, 4.0);
            a: f64 ~ Uniform(-2000.0, -400.0);
            b: f64 ~ Normal(50000.0, 1000.0);
        }
        design! { x: f64 in 1.5..=4.5; }
        likelihood! { y: f64 ~ Normal(CURVE, 500.0); }""",
        "b + a / (1.0 + ((x - c) / 0.1).powi(2))",
        lambda x, c, a, b: b + a / (1 + ((x - c) / 0.1) ** 2),
    ),
    Curve(
        "decay",
        """prior! {
            c: f64 ~ LogNormal(0.0, 0.7);
            a: f64 ~ Normal(0.0, 2.0);
            b: f64 ~ Normal(0.0, 1.0);
        }
        design! { x: f64 in 0.0..=5.0; }
        likelihood! { y: f64 ~ Normal(CURVE, 0.1); }""",
        "b + a * exp(-c * x)",
        lambda x, c, a, b: b + a * np.exp(-c * x),
    ),
    Curve(
        "decay with an unknown noise",
        """prior! {
            c: f64 ~ LogNormal(0.0, 0.7);
            a: f64 ~ Normal(0.0, 2.0);
            noise: f64 ~ LogNormal(ln(0.1), 1.0);
        }
        design! { x: f64 in 0.0..=5.0; }
        likelihood! { let b = 0.0; y: f64 ~ Normal(CURVE, noise); }""",
        "b + a * exp(-c * x)",
        lambda x, c, a, b: b + a * np.exp(-c * x),
    ),
]


def models(curve: Curve) -> list[pasoa.Model]:
    """The one with the function, and its twin."""
    outside = curve.blocks.replace("CURVE", "curve(x, c, a, b)")
    inside = curve.blocks.replace("CURVE", curve.expression)
    text = f"#[pasoa_model] fn m(curve: fn(f64, f64, f64, f64) -> f64) {{ {outside} }}"
    twin = pasoa.Model(f"#[pasoa_model] fn m() {{ {inside} }}")
    return [pasoa.Model(text, curve=curve.function), twin]


def rollout(
    model: pasoa.Model, twin: pasoa.Model, preset: Preset, seed: int
) -> tuple[float, float, float]:
    """The milliseconds and the evaluations of a trial, and the sum of the logs of the final sds."""
    earlier = model.evaluations
    truth = twin.sample_prior(seed=seed)
    rng = np.random.default_rng(seed)
    lab = pasoa.Experiment(model, seed=seed, preset=preset, threads=1)
    seconds = 0.0
    for _ in range(TRIALS):
        start = time.perf_counter()
        design = lab.ask().design
        seconds += time.perf_counter() - start
        observation = twin.simulate(truth, design, seed=rng)
        start = time.perf_counter()
        lab.tell(design, observation)
        seconds += time.perf_counter() - start
    ln_sds = float(np.log(list(lab.posterior().sd.values())).sum())
    return 1000 * seconds / TRIALS, (model.evaluations - earlier) / TRIALS, ln_sds


def mean_and_error(values: Floats, digits: int) -> str:
    error = values.std(ddof=1) / np.sqrt(len(values))
    return f"{values.mean():,.{digits}f} ± {error:,.{digits}f}"


def compare(curve: Curve, preset: Preset) -> None:
    model, twin = models(curve)
    pairs = [[rollout(each, twin, preset, seed) for each in (model, twin)] for seed in SEEDS]
    times, evaluations, ln_sds = np.array(pairs).T
    own_time, twins_time = times.mean(axis=1)
    print(
        f"{curve.name}, {preset}: {mean_and_error(evaluations[0], 0)} evaluations;",
        f"{own_time:.2f} ms against {twins_time:.2f} ms;",
        f"log sds higher by {mean_and_error(ln_sds[0] - ln_sds[1], 2)}",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pasoa.PasoaWarning)
    for each in CURVES:
        compare(each, "default")
        compare(each, "fast")
