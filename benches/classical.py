"""pasoa beside pyDOE3's `optimal_design`, on quadratic response surfaces.

Run it in an environment with pasoa and pyDOE3.
"""

import itertools
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from pyDOE3.doe_optimal import generate_candidate_set, optimal_design

import pasoa

NOISE = 0.1
REPEATS = 5
#: The factors and the runs of each surface.
SURFACES = [(2, 9), (3, 14), (4, 20)]

Runs = NDArray[np.float64]


def terms(factors: int) -> list[tuple[int, ...]]:
    """Each is the product of these factors."""
    products = (itertools.combinations_with_replacement(range(factors), n) for n in range(3))
    return list(itertools.chain.from_iterable(products))


def information(runs: Runs) -> float:
    """In nats, for standard normal coefficients."""
    matrix = np.stack([runs[:, list(term)].prod(axis=1) for term in terms(runs.shape[1])], axis=1)
    precision = np.eye(matrix.shape[1]) + matrix.T @ matrix / NOISE**2
    return 0.5 * float(np.linalg.slogdet(precision)[1])


def theirs(factors: int, count: int) -> Runs:
    candidates = generate_candidate_set(factors, n_levels=3)
    return np.asarray(optimal_design(candidates, count, degree=2, method="detmax")[0])


def ours(factors: int, count: int) -> Runs:
    products = [" * ".join(["1.0", *(f"x[{i}]" for i in term)]) for term in terms(factors)]
    model = pasoa.Model(
        f"""#[pasoa_model] fn surface() {{
            prior! {{ b: [f64; {len(products)}] ~ Normal(0.0, 1.0); }}
            design! {{ x: [f64; {factors}] in -1.0..=1.0; }}
            likelihood! {{ y: f64 ~ Normal(dot(b, [{", ".join(products)}]), {NOISE}); }}
        }}"""
    )
    return np.array([design["x"] for design in pasoa.Experiment(model).ask(count).designs])


def measure(tool: Callable[[int, int], Runs], factors: int, count: int) -> str:
    start = time.process_time()
    found = [tool(factors, count) for _ in range(REPEATS)]
    seconds = (time.process_time() - start) / REPEATS
    return f"{information(found[0]):.2f} nats in {seconds:.3f} CPU s"


if __name__ == "__main__":
    for surface in SURFACES:
        print(f"{surface[0]} factors, {surface[1]} runs")
        print(f"  pyDOE3: {measure(theirs, *surface)}")
        print(f"  pasoa:  {measure(ours, *surface)}")
