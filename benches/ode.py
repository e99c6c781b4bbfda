"""The time of one particle's solve, beside libroadrunner's at the same accuracy, on one core.

Run it with `pip install libroadrunner antimony .` and then `python benches/ode.py`.

The stiff systems and their values are those of Robertson (1966), Boehm et al. (2014) and Crauste
et al. (2017), and a model of a drug that binds to its target. Particles scatter around them.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import antimony
import numpy as np
import roadrunner
from numpy.typing import NDArray

import pasoa

Floats = NDArray[np.float64]

PARTICLES = 2048
# libroadrunner solves this many of them.
COMPARED = 64
REPEATS = 5
TOLERANCES = [10 ** (-step / 2) for step in range(8, 23)]


@dataclass
class System:
    name: str
    parameters: dict[str, float]
    # Each scalar's first value and its derivative, in a form that both programs read.
    state: dict[str, tuple[float, str]]
    times: list[float]
    # The sd of each parameter's logarithm.
    spread: float = 0.1


SYSTEMS = [
    System(
        "school",
        {"beta": 1.74, "gam": 0.54},
        {"s": (762.0, "-beta * s * i / 763.0"), "i": (1.0, "beta * s * i / 763.0 - gam * i")},
        [float(day) for day in range(1, 15)],
    ),
    System(
        "lynx-hare",
        {"a": 0.55, "b": 0.028, "c": 0.8, "d": 0.024},
        {"u": (34.0, "(a - b * v) * u"), "v": (5.9, "(d * u - c) * v")},
        [float(year) for year in range(1, 21)],
    ),
    System(
        "robertson",
        {"k1": 0.04, "k2": 3e7, "k3": 1e4},
        {
            "a": (1.0, "k3 * b * c - k1 * a"),
            "b": (0.0, "k1 * a - k2 * b * b - k3 * b * c"),
            "c": (0.0, "k2 * b * b"),
        },
        [4 * 10.0**power for power in range(-3, 6)],
    ),
    System(
        "binding",
        {"cl": 0.3, "v1": 3.0, "q": 0.2, "v2": 3.0, "kon": 8.0, "koff": 0.07, "kd": 10, "ki": 0.05},
        {
            "c": (1000 / 3, "(q / v2 * b - (cl + q) * c) / v1 - (kon * c * r - koff * rc)"),
            "b": (0.0, "q * c - q / v2 * b"),
            "r": (0.1, "kd * (0.1 - r) - (kon * c * r - koff * rc)"),
            "rc": (0.0, "(kon * c * r - koff * rc) - ki * rc"),
        },
        [0.04, 0.25, 0.5, 1.0, 2.0, 4.0, 7.0, 14.0, 21.0, 28.0, 42.0, 56.0],
    ),
    System(
        "boehm",
        {"k": 0.027, "xh": 1e-5, "xo": 0.0062, "ih": 0.0164, "io": 97749.0, "p": 0.00197},
        {
            "a": (
                143.87,
                "(2.0 * xo * naa + xh * nab) / 3.111 - (2.0 * a + b) * a * p * exp(-k * time)",
            ),
            "b": (
                63.73,
                "(2.0 * xo * nbb + xh * nab) / 3.111 - (2.0 * b + a) * b * p * exp(-k * time)",
            ),
            "ab": (0.0, "a * b * p * exp(-k * time) - ih * ab"),
            "aa": (0.0, "a * a * p * exp(-k * time) - io * aa"),
            "bb": (0.0, "b * b * p * exp(-k * time) - io * bb"),
            "naa": (0.0, "3.111 * io * aa - xo * naa"),
            "nab": (0.0, "3.111 * ih * ab - xh * nab"),
            "nbb": (0.0, "3.111 * io * bb - xo * nbb"),
        },
        [
            2.5,
            5.0,
            10.0,
            15.0,
            20.0,
            30.0,
            40.0,
            50.0,
            60.0,
            80.0,
            100.0,
            120.0,
            160.0,
            200.0,
            240.0,
        ],
    ),
    System(
        "crauste",
        {"el": 0.51794594, "lm": 0.022580637, "ne": 0.011930788, "ee": 3.9135947e-5}
        | {"ll": 8.1152013e-6, "mn": 0.7399073, "mp": 1e-5, "pl": 3.6340309e-5}
        | {"re": 0.50741565, "rp": 0.12638229, "le": 1e-10, "pe": 1.4124872e-10},
        {
            "n": (8090.0, "-n * (mn + ne * p)"),
            "e": (0.0, "ne * n * p + e * (re * p - ee * e - el)"),
            "l": (0.0, "el * e - l * (ll * l + le * e + lm)"),
            "m": (0.0, "lm * l"),
            "p": (1.0, "p * (rp * p - pe * e - pl * l - mp)"),
        },
        [4.0, 6.0, 7.0, 8.0, 13.0, 15.0, 22.0, 28.0],
        # A little further away, its solution blows up.
        spread=1e-8,
    ),
]


def model_text(system: System) -> str:
    """A model whose derived quantity is the solution at all the times."""
    priors = [
        f"{name}: f64 ~ LogNormal({math.log(value)!r}, {system.spread});"
        for name, value in system.parameters.items()
    ]
    start = [first for first, _ in system.state.values()]
    slopes = ", ".join(slope for _, slope in system.state.values())
    closure = f"|time, [{', '.join(system.state)}]| [{slopes}]"
    return f"""#[pasoa_model] fn solved() {{
        prior! {{ {" ".join(priors)} #[derived] let y = ode({start}, {system.times}, {closure}); }}
        design! {{ x: f64 in 0.0..=1.0; }}
        likelihood! {{ z: f64 ~ Normal(x * y[0][0], 1.0); }}
    }}"""


def runner(system: System) -> Any:
    lines = [f"{name} = {value!r}" for name, value in system.parameters.items()]
    for name, (first, slope) in system.state.items():
        lines += [f"{name} = {first!r}", f"{name}' = {slope}"]
    antimony.loadAntimonyString("\n".join(lines))
    solver = roadrunner.RoadRunner(antimony.getSBMLString())
    solver.timeCourseSelections = list(system.state)
    solver.integrator.maximum_num_steps = 1_000_000
    return solver


def that_count(solutions: Floats) -> NDArray[np.bool_]:
    """A value under a millionth of its scalar's largest is beyond pasoa's default accuracy."""
    sizes = np.abs(solutions)
    return np.asarray(sizes > 1e-6 * sizes.max(axis=1, keepdims=True))


def solve_each(solver: Any, system: System, draws: dict[str, Any], tolerance: float) -> Floats:
    # Its absolute tolerance is low enough for the smallest values to be as accurate as the rest.
    solver.integrator.relative_tolerance = tolerance
    compared = draws["y"][:COMPARED]
    smallest = np.abs(compared[that_count(compared)]).min()
    solver.integrator.absolute_tolerance = tolerance * smallest
    solutions = []
    for particle in range(COMPARED):
        solver.reset()
        for name in system.parameters:
            solver.model[name] = draws[name][particle]
        try:
            solutions.append(np.array(solver.simulate(times=[0.0, *system.times]))[1:])
        except RuntimeError:
            # A particle that it can't solve at this tolerance is left out of the errors.
            solutions.append(np.full_like(compared[0], np.nan))
    return np.array(solutions)


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(system: System) -> None:
    model = pasoa.Model(model_text(system))
    experiments = [pasoa.Experiment(model, seed=seed, threads=1) for seed in range(REPEATS + 1)]
    draws = experiments.pop().samples(PARTICLES)
    if not np.isfinite(draws["y"]).all():
        raise RuntimeError(f"pasoa could not solve every particle of {system.name}")
    solver = runner(system)
    exact = solve_each(solver, system, draws, 1e-12)

    def error(solutions: Floats) -> float:
        errors = np.abs(solutions[:COMPARED] / exact - 1)
        worst = errors.max(axis=(1, 2), where=that_count(draws["y"][:COMPARED]), initial=0.0)
        return float(np.nanmedian(worst))

    own_error = error(draws["y"])
    errors = ((each, error(solve_each(solver, system, draws, each))) for each in TOLERANCES)
    # This is the tightest tolerance at which libroadrunner is still the less accurate.
    tolerance, its_error = [pair for pair in errors if pair[1] >= own_error][-1]
    own, its = math.inf, math.inf
    # Each repeat has new particles, so that none of pasoa's solves is remembered.
    while experiments:
        own = min(own, seconds(lambda: experiments.pop().samples(PARTICLES)) / PARTICLES)
        its = min(its, seconds(lambda: solve_each(solver, system, draws, tolerance)) / COMPARED)
    print(
        f"{system.name}: pasoa {1e6 * own:.1f} µs, error {own_error:.1e};",
        f"libroadrunner {1e6 * its:.0f} µs, error {its_error:.1e}; ratio {its / own:.0f}",
    )


if __name__ == "__main__":
    for each in SYSTEMS:
        compare(each)
