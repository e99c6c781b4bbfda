"""The Gymnasium environment."""

import json
import math
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import pasoa
from pasoa.gym import DesignEnv

RESTRICTED = """
#[pasoa_model]
fn restricted() {
    prior! {
        #[target]
        level: f64 ~ Normal(0.0, 1.0);
        slope: f64 ~ Normal(0.0, 1.0);
    }
    state! { let mut last = 1.0; }
    design! {
        dose: f64 in log(1.0..=100.0);
        #[distinct]
        item: i64 in 0..=3;
        #[given]
        weight: f64 in 0.0..=1.0;
        require(dose <= 2.0 * last);
    }
    likelihood! { y: f64 ~ Normal(level + slope * weight * ln(dose), 1.0 + 0.1 * item); }
    update! { last = dose; }
}
"""


def episode(env, policy, seed=None):
    history, _ = env.reset(seed=seed)
    rewards = []
    is_over = False
    while not is_over:
        history, reward, is_over, _, _ = env.step(policy(history))
        assert history in env.observation_space
        rewards.append(reward)
    return rewards


@pytest.mark.parametrize("name", ["source-location", "ces", "prey", "pendulum"])
def test_bundled_models_pass_the_checker(name):
    check_env(DesignEnv(pasoa.Model.bundled(name), contrastive=100), skip_render_check=True)


def test_other_models_pass_the_checker(mixed):
    for model in [mixed, pasoa.Model(RESTRICTED)]:
        check_env(DesignEnv(model, contrastive=100), skip_render_check=True)


@pytest.mark.parametrize("name", ["source-location", "restricted.rs"])
def test_rewards_sum_to_the_spce_that_score_gives(command, name):
    Path("restricted.rs").write_text(RESTRICTED)
    model = pasoa.Model.load(name) if name.endswith(".rs") else pasoa.Model.bundled(name)
    env = DesignEnv(model, experiments=4, contrastive=2000)
    env.action_space.seed(1)
    totals = []
    with open("rollouts.jsonl", "w") as file:
        for index in range(100):
            totals.append(sum(episode(env, lambda _: env.action_space.sample(), index)))
            print(json.dumps(env.rollout()), file=file)
    command(f"score {name} rollouts.jsonl --contrastive 2000 --preset fast --out scored")
    scored = map(json.loads, Path("scored/rollouts.jsonl").read_text().splitlines())
    gaps = np.array(totals) - [rollout["steps"][-1]["spce"] for rollout in scored]
    error = gaps.std(ddof=1) / math.sqrt(len(gaps))
    assert abs(gaps.mean()) < 4 * error < 0.2


def test_episodes_face_a_studys_truths_in_order(line):
    study = pasoa.simulate(line, rollouts=3, experiments=1, method="random", seed=5)
    env = DesignEnv(line)
    for index, record in enumerate(study.records):
        env.reset(seed=5 if index == 0 else None)
        assert env.rollout()["truth"] == record["truth"]


def test_the_nearest_allowed_design_is_run_until_none_is_left():
    env = DesignEnv(pasoa.Model(RESTRICTED), experiments=6, contrastive=10)
    shown = []

    def boldest(history):
        shown.append(history[len(shown), 3])
        return np.ones(2, np.float32)

    assert episode(env, boldest, seed=1)[4:] == [0.0]
    designs = [step["design"] for step in env.rollout()["steps"]]
    assert [design["item"] for design in designs] == [3, 2, 1, 0]
    assert [design["dose"] for design in designs] == pytest.approx([2, 4, 8, 16], rel=0.01)
    assert [2 * design["weight"] - 1 for design in designs] == pytest.approx(shown[:4], abs=1e-6)


def test_misuse_is_named(line):
    with pytest.raises(pasoa.SettingError, match="`contrastive`"):
        DesignEnv(line, contrastive=0)
    env = DesignEnv(line)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(1))
    env.reset()
    for action in [[0.0, 0.0], [math.nan]]:
        with pytest.raises(pasoa.DesignError, match="an action must be"):
            env.step(action)
