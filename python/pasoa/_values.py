"""The values of NumPy, pandas, polars and pyarrow, as their owners mean them."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MISSING_TYPES = ("NAType", "NaTType", "MaskedConstant")
_LIST_METHODS = ("tolist", "to_list", "to_pylist", "as_py")


def is_missing(value: object) -> bool:
    return value is None or type(value).__name__ in _MISSING_TYPES


def is_narrow(array: NDArray[Any]) -> bool:
    """Whether it holds floats of fewer than 64 bits."""
    return array.dtype in (np.float16, np.float32)


def widened(array: NDArray[Any]) -> NDArray[np.float64]:
    """Each narrow float as the shortest decimal that it stands for, so that 0.1 stays 0.1."""
    return array.astype(str).astype(np.float64)


def plain(value: Any) -> Any:
    """The same in Python's own types, or else the value itself. A duration becomes `0:10:00`."""
    if is_missing(value):
        return None
    if isinstance(value, datetime.timedelta):
        return _clock(np.timedelta64(value))
    array = _as_array(value)
    if array is not None and is_narrow(array):
        return widened(array).tolist()
    # As lists, durations and dates in nanoseconds would be whole numbers.
    if array is not None and array.dtype.kind in "mM":
        if array.ndim:
            return list(array)
        return _clock(array.flat[0]) if array.dtype.kind == "m" else str(array)
    for name in _LIST_METHODS:
        if hasattr(value, name):
            return getattr(value, name)()
    return value


def _as_array(value: Any) -> NDArray[Any] | None:
    try:
        return np.asanyarray(value) if hasattr(value, "__array__") else None
    except (TypeError, ValueError, RuntimeError):
        # A tensor on a GPU refuses, though it can still give a list.
        return None


def _clock(duration: np.timedelta64) -> str | None:
    if np.isnat(duration):
        return None
    # These have no fixed length, and the library refuses their text.
    if np.datetime_data(duration.dtype)[0] in ("Y", "M", "generic"):
        return str(duration)
    nanoseconds = int(duration.astype("timedelta64[ns]").astype(np.int64))
    seconds, fraction = divmod(abs(nanoseconds), 10**9)
    sign = "-" if nanoseconds < 0 else ""
    whole = f"{sign}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{whole}.{fraction:09}" if fraction else whole
