"""Lets a function of one point serve a model, on several processes if need be."""

import os
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pasoa.errors import SettingError

# A call is cut into this many tasks for each worker, so that one slow task holds little up.
_TASKS_PER_WORKER = 4
# An executor does not say how many workers it has, so it gets this many tasks.
_TASKS_FOR_EXECUTOR = 256


def elementwise(
    function: Callable[..., Any],
    workers: int | Executor | None = None,
    *,
    executor: Executor | None = None,
) -> Callable[..., Any]:
    """Wraps a `function` of one point, which takes plain floats and arrays without the first axis.

    With a number of `workers`, the points are spread over that many processes, and the function
    must be one that pickles. Any `executor` with a `submit` method can take their place, such as
    a `concurrent.futures` pool or a Dask client.
    """
    if not callable(function):
        raise SettingError(f"`elementwise` takes a function, not {function!r:.60}")
    if workers is not None and executor is not None:
        raise SettingError("give either `workers` or `executor`, and not both")
    pool = executor if workers is None else workers
    if isinstance(pool, (int, np.integer)) and pool >= 1:
        return _Elementwise(function, int(pool), None)
    if pool is None or hasattr(pool, "submit"):
        return _Elementwise(function, 1, pool)
    raise SettingError(f"`workers` must be an executor or a number of at least 1, not {pool!r:.60}")


class _Elementwise:
    def __init__(self, function: Callable[..., Any], workers: int, executor: Any) -> None:
        self._function = function
        self._workers = workers
        self._executor = executor
        # The processes of its own, under the id of the process that started them.
        self._pools: dict[int, Executor] = {}

    def __call__(self, *arguments: NDArray[Any]) -> list[Any]:
        columns = [each.tolist() if each.ndim == 1 else list(each) for each in arguments]
        points = list(zip(*columns, strict=True))
        if self._executor is not None:
            return _spread(self._executor, _TASKS_FOR_EXECUTOR, self._function, points)
        if self._workers == 1:
            return _evaluate(self._function, points)
        try:
            return _spread(self._pool(), _TASKS_PER_WORKER * self._workers, self._function, points)
        except (BrokenExecutor, KeyboardInterrupt):
            # Ctrl-C reaches the workers too, so the next call starts new ones.
            self._pools.pop(os.getpid()).shutdown(wait=False, cancel_futures=True)
            raise

    def _pool(self) -> Executor:
        if os.getpid() not in self._pools:
            pool = self._pools[os.getpid()] = ProcessPoolExecutor(self._workers)
            weakref.finalize(self, pool.shutdown, wait=False)
        return self._pools[os.getpid()]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Elementwise, (self._function, self._workers, self._executor)

    def __repr__(self) -> str:
        return f"pasoa.elementwise({self._function!r})"


def _evaluate(function: Callable[..., Any], points: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [function(*point) for point in points]


def _spread(
    executor: Executor, tasks: int, function: Callable[..., Any], points: list[tuple[Any, ...]]
) -> list[Any]:
    size = -(-len(points) // tasks)
    starts = range(0, len(points), size)
    futures = [executor.submit(_evaluate, function, points[i : i + size]) for i in starts]
    try:
        return [result for future in futures for result in future.result()]
    except BaseException:
        for future in futures:
            future.cancel()
        raise
