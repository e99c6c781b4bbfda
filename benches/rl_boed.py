"""RL-BOED (Blau et al., 2022): a design policy, trained by soft actor-critic on the rise in SPCE.

    pip install ".[gym]" stable-baselines3
    python benches/rl_boed.py source-location --out rl-boed.jsonl
    pasoa score source-location rl-boed.jsonl

Its rollouts face the truths of `pasoa simulate --seed`, and its training faces others.
"""

import argparse
import json
import time
from pathlib import Path

import gymnasium
import numpy as np
import torch
from stable_baselines3 import SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

import pasoa
from pasoa.gym import DesignEnv

TRAINING_SEED = 1_000_000
ENVIRONMENTS = 4
#: Few enough to be cheap. They cap an episode's return at 10.4 nats.
CONTRASTIVE = 32_768
ENCODER_WIDTH = 64
SUMMARY_WIDTH = 32
LAYERS = [128, 128]
BATCH = 128
LEARNING_RATE = 1e-3
DISCOUNT = 0.9
WARM_UP_STEPS = 6000
#: Random episodes that set the scale of the observations.
SCALING_EPISODES = 100
REPORT_SECONDS = 60


class PairSum(BaseFeaturesExtractor):  # type: ignore[misc]
    """The sum of each encoded pair of a design and an observation, and the share that has run."""

    def __init__(self, space: gymnasium.spaces.Box, sample: torch.Tensor) -> None:
        super().__init__(space, SUMMARY_WIDTH + 1)
        self.scale = sample.abs().median(dim=0).values.clamp(min=1e-6)
        squashed = torch.asinh(sample / self.scale)
        self.mean = squashed.mean(dim=0)
        self.sd = squashed.std(dim=0).clamp(min=1e-6)
        self.encoder = torch.nn.Sequential(
            torch.nn.Linear(sample.shape[1], ENCODER_WIDTH),
            torch.nn.ReLU(),
            torch.nn.Linear(ENCODER_WIDTH, ENCODER_WIDTH),
            torch.nn.ReLU(),
        )
        # A linear last layer may as well come after the sum, where it is cheaper.
        self.summary = torch.nn.Linear(ENCODER_WIDTH, SUMMARY_WIDTH)

    def forward(self, history: torch.Tensor) -> torch.Tensor:
        has_run = history[:, :, 0]
        episodes, steps = has_run.nonzero(as_tuple=True)
        pairs = (torch.asinh(history[episodes, steps, 1:] / self.scale) - self.mean) / self.sd
        sums = torch.zeros(len(history), ENCODER_WIDTH).index_add(0, episodes, self.encoder(pairs))
        summary = self.summary(sums / history.shape[1] ** 0.5)
        return torch.cat([summary, has_run.mean(dim=1, keepdim=True)], dim=1)


class Budget(BaseCallback):  # type: ignore[misc]
    """Ends the training when the process has used its CPU time."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.seconds = seconds
        self.reports = 0

    def _on_step(self) -> bool:
        used = time.process_time()
        if used > (self.reports + 1) * REPORT_SECONDS and self.model.ep_info_buffer:
            self.reports += 1
            spce = np.mean([episode["r"] for episode in self.model.ep_info_buffer])
            print(f"{used:.0f} CPU s, {self.num_timesteps} steps: SPCE {spce:.2f}", flush=True)
        return used < self.seconds


def random_pairs(model: pasoa.Model) -> torch.Tensor:
    env = DesignEnv(model, contrastive=1)
    env.reset(seed=TRAINING_SEED)
    env.action_space.seed(TRAINING_SEED)
    histories = []
    for _ in range(SCALING_EPISODES):
        history, _ = env.reset()
        is_over = False
        while not is_over:
            history, _, is_over, _, _ = env.step(env.action_space.sample())
        histories.append(history[history[:, 0] == 1.0, 1:])
    return torch.as_tensor(np.concatenate(histories))


def train(model: pasoa.Model, minutes: float) -> SAC:
    envs = DummyVecEnv([lambda: DesignEnv(model, contrastive=CONTRASTIVE)] * ENVIRONMENTS)
    agent = SAC(
        "MlpPolicy",
        VecMonitor(envs),
        policy_kwargs={
            "features_extractor_class": PairSum,
            "features_extractor_kwargs": {"sample": random_pairs(model)},
            "net_arch": LAYERS,
        },
        learning_rate=LEARNING_RATE,
        learning_starts=WARM_UP_STEPS,
        batch_size=BATCH,
        gamma=DISCOUNT,
        ent_coef="auto_0.1",
        seed=TRAINING_SEED,
        device="cpu",
    )
    return agent.learn(total_timesteps=10**9, callback=Budget(60.0 * minutes))


def write_rollouts(model: pasoa.Model, agent: SAC, count: int, seed: int, path: Path) -> None:
    env = DesignEnv(model, contrastive=1)
    with path.open("w") as file:
        for index in range(count):
            history, _ = env.reset(seed=seed if index == 0 else None)
            is_over = False
            while not is_over:
                action, _ = agent.predict(history)
                history, _, is_over, _, _ = env.step(action)
            print(json.dumps(env.rollout()), file=file)


def main() -> None:
    parser = argparse.ArgumentParser(description="Train RL-BOED, and write rollouts to score.")
    parser.add_argument("model", help="a bundled model's name, or a model file")
    parser.add_argument("--minutes", type=float, default=19.5, help="of CPU time, for training")
    parser.add_argument("--rollouts", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1, help="of the rollouts that are written")
    parser.add_argument("--out", type=Path, default=Path("rl-boed.jsonl"))
    options = parser.parse_args()
    torch.set_num_threads(1)
    is_file = Path(options.model).is_file()
    model = pasoa.Model.load(options.model) if is_file else pasoa.Model.bundled(options.model)
    agent = train(model, options.minutes)
    print(f"Trained for {agent.num_timesteps} steps, in {time.process_time():.0f} CPU s.")
    write_rollouts(model, agent, options.rollouts, options.seed, options.out)
    print(f"Wrote {options.out}.")


if __name__ == "__main__":
    main()
