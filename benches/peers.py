"""pasoa beside questplus and adopy, each on its own demo, with the same truths and the same luck.

Run it in an environment with pasoa, questplus, adopy, "numpy<1.24" and "pandas<2".
"""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from adopy.tasks.cra import EngineCRA, ModelLinear
from questplus import QuestPlus

import pasoa

ROLLOUTS = 100
SEED = 1

Values = dict[str, float]
#: From a design to the participant's answer.
Participant = Callable[[Values], bool]
#: Runs so many trials, and returns their seconds and the posterior means.
Tool = Callable[[Participant, int], tuple[float, Values]]


@dataclass
class Demo:
    peer: str
    trials: int
    grid: dict[str, list[float]]
    chance: Callable[[Values, Values], float]
    theirs: Tool
    ours: Tool


def ours(blocks: str, answer: str, grid: dict[str, list[float]]) -> Tool:
    """The model's parameters are whole numbers that count along the grid."""
    model = pasoa.Model(f"#[pasoa_model] fn demo() {{ {blocks} }}")

    def run(participant: Participant, trials: int) -> tuple[float, Values]:
        lab = pasoa.Experiment(model)
        start = time.perf_counter()
        for _ in range(trials):
            design = lab.ask().design
            lab.tell(design, {answer: participant(design)})
        seconds = time.perf_counter() - start
        places = lab.posterior().mean
        return seconds, {
            name: values[0] + (values[1] - values[0]) * places[f"{name}_place"]
            for name, values in grid.items()
        }

    return run


def threshold_demo() -> Demo:
    """Example 2 of Watson (2017), which questplus reproduces in its tests."""
    grid = {
        "threshold": np.arange(-40.0, 1.0).tolist(),
        "slope": [2.0, 3.0, 4.0, 5.0],
        "lapse_rate": [0.0, 0.01, 0.02, 0.03, 0.04],
    }
    blocks = """
        prior! {
            threshold_place: i64 ~ DiscreteUniform(0, 40);
            slope_place: i64 ~ DiscreteUniform(0, 3);
            lapse_rate_place: i64 ~ DiscreteUniform(0, 4);
        }
        design! { intensity: i64 in -40..=0; }
        likelihood! {
            let above = intensity - (threshold_place - 40);
            let lapse = lapse_rate_place / 100.0;
            let unseen = exp(-pow(10.0, (2 + slope_place) * above / 20.0));
            correct: bool ~ Bernoulli(1.0 - lapse - (0.5 - lapse) * unseen);
        }"""

    def chance(truth: Values, design: Values) -> float:
        above = design["intensity"] - truth["threshold"]
        unseen = np.exp(-(10.0 ** (truth["slope"] * above / 20.0)))
        return float(1.0 - truth["lapse_rate"] - (0.5 - truth["lapse_rate"]) * unseen)

    def theirs(participant: Participant, trials: int) -> tuple[float, Values]:
        quest = QuestPlus(
            stim_domain={"intensity": grid["threshold"]},
            param_domain={**grid, "lower_asymptote": 0.5},
            outcome_domain={"response": ["Correct", "Incorrect"]},
            func="weibull",
            stim_scale="dB",
        )
        start = time.perf_counter()
        for _ in range(trials):
            design = quest.next_stim
            response = "Correct" if participant(design) else "Incorrect"
            quest.update(stim=design, outcome={"response": response})
        return time.perf_counter() - start, quest.param_estimate

    return Demo("questplus", 64, grid, chance, theirs, ours(blocks, "correct", grid))


def risk_demo() -> Demo:
    """Choice under risk and ambiguity, with adopy's linear model (Yang et al., 2021)."""
    grid = {
        "alpha": np.linspace(0.0, 3.0, 11).tolist(),
        "beta": np.linspace(-3.0, 3.0, 11).tolist(),
        "gamma": np.linspace(0.0, 5.0, 11).tolist(),
    }
    chances = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45]
    ambiguities = [0.125, 0.25, 0.375, 0.5, 0.625, 0.75]
    sums = [10.0, 15.0, 21.0, 31.0, 45.0, 66.0, 97.0, 141.0, 206.0, 300.0]
    blocks = f"""
        prior! {{
            alpha_place: i64 ~ DiscreteUniform(0, 10);
            beta_place: i64 ~ DiscreteUniform(0, 10);
            gamma_place: i64 ~ DiscreteUniform(0, 10);
        }}
        design! {{
            p_var: f64 in {[*chances, 0.5]};
            a_var: f64 in {[0.0, *ambiguities]};
            r_var: f64 in {sums};
            r_fix: f64 in {sums};
            require(r_var > r_fix && (a_var == 0.0) != (p_var == 0.5));
        }}
        likelihood! {{
            let (alpha, beta) = (0.3 * alpha_place, 0.6 * beta_place - 3.0);
            let gain = (p_var - beta * a_var / 2.0) * pow(r_var, alpha) - 0.5 * pow(r_fix, alpha);
            gambles: bool ~ Bernoulli(sigmoid(0.5 * gamma_place * gain));
        }}"""

    def chance(truth: Values, design: Values) -> float:
        odds = design["p_var"] - truth["beta"] * design["a_var"] / 2.0
        gain = odds * design["r_var"] ** truth["alpha"] - 0.5 * design["r_fix"] ** truth["alpha"]
        return float(0.5 + 0.5 * np.tanh(0.5 * truth["gamma"] * gain))

    def theirs(participant: Participant, trials: int) -> tuple[float, Values]:
        gambles = [(p, 0.0) for p in chances] + [(0.5, a) for a in ambiguities]
        prizes = [(high, low) for low, high in itertools.combinations(sums, 2)]
        designs = {("p_var", "a_var"): np.array(gambles), ("r_var", "r_fix"): np.array(prizes)}
        engine = EngineCRA(ModelLinear(), designs, grid)
        start = time.perf_counter()
        for _ in range(trials):
            design = engine.get_design()
            engine.update(pd.Series(design), int(participant(design)))
        return time.perf_counter() - start, engine.post_mean.to_dict()

    return Demo("adopy", 60, grid, chance, theirs, ours(blocks, "gambles", grid))


def rollout(demo: Demo, tool: Tool, index: int) -> list[float]:
    """The milliseconds a trial, and then each parameter's absolute error."""
    rng = np.random.default_rng([SEED, index])
    truth = {name: float(rng.choice(values)) for name, values in demo.grid.items()}
    seconds, means = tool(lambda design: rng.random() < demo.chance(truth, design), demo.trials)
    return [1000 * seconds / demo.trials, *(abs(means[name] - truth[name]) for name in truth)]


def compare(demo: Demo) -> None:
    # They take turns, since a machine's speed drifts.
    tools = [demo.theirs, demo.ours]
    runs = np.array([[rollout(demo, tool, index) for tool in tools] for index in range(ROLLOUTS)])
    theirs, mine = runs.mean(axis=0)
    errors = (runs[:, 1] - runs[:, 0]).std(axis=0, ddof=1) / np.sqrt(ROLLOUTS)
    print(f"{demo.peer}: {theirs[0]:.2f} ms a trial, and pasoa {mine[0]:.2f}")
    for place, name in enumerate(demo.grid, start=1):
        print(
            f"  mean error in {name}: {theirs[place]:.3f}, and pasoa {mine[place]:.3f}"
            f" ({mine[place] - theirs[place]:+.3f} ± {errors[place]:.3f})"
        )


if __name__ == "__main__":
    compare(threshold_demo())
    compare(risk_demo())
