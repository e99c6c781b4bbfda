"""Any model as a Gymnasium environment. It needs the extra: `pip install "pasoa[gym]"`."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pasoa import _native
from pasoa._model import Model, native
from pasoa.errors import DesignError, SettingError

try:
    import gymnasium
except ModuleNotFoundError as missing:
    raise ModuleNotFoundError(
        '`pasoa.gym` needs Gymnasium; install the extra, as in `pip install ".[gym]"`'
    ) from missing

__all__ = ["DesignEnv"]

Array = NDArray[np.float32]

_LARGEST = float(np.finfo(np.float32).max)
_MOST_EXPERIMENTS = 1_000_000
_MOST_CONTRASTIVE = 1_000_000_000


def _count(name: str, value: float, most: int) -> int:
    if not (1 <= value <= most and value == int(value)):
        raise SettingError(f"`{name}` must be a whole number from 1 to {most}, not {value!r}")
    return int(value)


class DesignEnv(gymnasium.Env[Array, Array]):
    """Each episode draws true parameters from the prior, and runs `experiments` designs.

    An action has a number from -1 to 1 for each design scalar that is not `#[given]`. It spans
    that scalar's range, on a log scale where declared. The nearest allowed design is run.

    An observation has a row for each experiment: 1 if it has been run, its design on that same
    scale, and what was observed. The next row holds any given fields, and all else is 0.

    The reward is the rise in SPCE, from `contrastive` prior draws (Blau et al., 2022). After
    `reset(seed=s)`, episodes face the truths and the noise of a study with that seed, in order.
    """

    def __init__(
        self,
        model: Model,
        *,
        experiments: int | None = None,
        contrastive: float = 10_000,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise SettingError("this environment draws nothing, so `render_mode` must be None")
        wanted = native(model).experiments() if experiments is None else experiments
        self._experiments = _count("experiments", wanted, _MOST_EXPERIMENTS)
        self._model = model
        self._contrastive = _count("contrastive", contrastive, _MOST_CONTRASTIVE)
        self._simulator = _native.Simulator(native(model), self._contrastive)
        # The points of this episode, from which a copy runs it again.
        self._points: list[list[float]] = []
        self._is_free = np.isnan(self._simulator.start(0, 0))
        self._designs = slice(1, 1 + len(self._is_free))
        observed = sum(math.prod(field["shape"]) for field in model.describe()["observations"])
        high = np.full((self._experiments, self._designs.stop + observed), _LARGEST, np.float32)
        high[:, : self._designs.stop] = 1.0
        self.observation_space = gymnasium.spaces.Box(-high, high)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (int(self._is_free.sum()),))
        self._history = np.zeros_like(high)
        self._seed: int | None = None
        self._episode = 0
        self._spce = 0.0
        # No step may come before a reset.
        self._steps = self._experiments

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Starts the next episode, or with a `seed`, the first of that seed."""
        super().reset(seed=seed)
        if seed is None and self._seed is not None:
            self._episode += 1
        else:
            self._seed = int(self.np_random.integers(2**63)) if seed is None else seed
            self._episode = 0
        self._history.fill(0.0)
        self._points = []
        self._steps = 0
        self._spce = 0.0
        self._show_given(self._simulator.start(self._seed, self._episode))
        return self._history.copy(), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Runs one experiment. The info has the `spce` so far, which the rewards sum to."""
        if self._steps == self._experiments:
            raise gymnasium.error.ResetNeeded("no episode is running; call `reset`")
        point = self._point(action)
        row, spce, given = self._simulator.run(point)
        self._points.append(point)
        # With targets, a bound from too few draws can be infinite for a while.
        reward = spce - self._spce if math.isfinite(spce) else 0.0
        self._spce += reward
        if row is None:
            self._steps = self._experiments
        else:
            values = np.array([1.0, *row])
            values[self._designs] = 2.0 * values[self._designs] - 1.0
            self._history[self._steps] = np.clip(values, -_LARGEST, _LARGEST)
            self._steps += 1
        is_over = self._steps == self._experiments
        if not is_over:
            self._show_given(given)
        return self._history.copy(), reward, is_over, False, {"spce": self._spce}

    def rollout(self) -> dict[str, Any]:
        """The episode so far, with its truth. As a line of JSON, it is input for `pasoa score`."""
        return self._simulator.rollout()

    def __getstate__(self) -> dict[str, Any]:
        # `step` changes these two in place, so even a shallow copy must have its own.
        own = {"_history": self._history.copy(), "_points": self._points.copy()}
        return vars(self) | own | {"_simulator": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._simulator = _native.Simulator(native(self._model), self._contrastive)
        self._simulator.start(self._seed or 0, self._episode)
        for point in self._points:
            self._simulator.run(point)

    def _point(self, action: Array) -> list[float]:
        numbers = np.asarray(action, dtype=np.float64)
        if numbers.shape != self.action_space.shape or np.isnan(numbers).any():
            raise DesignError(
                f"an action must be numbers of the shape {self.action_space.shape}, not {action!r}"
            )
        point = np.zeros(len(self._is_free))
        point[self._is_free] = 0.5 * (np.clip(numbers, -1.0, 1.0) + 1.0)
        return list(point)

    def _show_given(self, given: list[float]) -> None:
        self._history[self._steps, self._designs] = np.nan_to_num(2.0 * np.array(given) - 1.0)
