"""Between dicts of NumPy arrays and the library's flat lists of numbers."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pasoa._native import PENDING_BITS
from pasoa.errors import PasoaError, SettingError

Floats = NDArray[np.float64]
Shape = tuple[int, ...]

_DTYPES = {"real": np.float64, "integer": np.int64, "boolean": np.bool_}


class Named(Protocol):
    """Values by name: a dict, or a pandas row or data frame."""

    def keys(self) -> Iterable[Any]: ...

    def __getitem__(self, name: str, /) -> Any: ...


def as_dict(named: Named) -> object:
    """What has no names is left for the library to refuse."""
    if isinstance(named, dict) or not hasattr(named, "keys"):
        return named
    return {name: named[name] for name in named.keys()}


class Field(NamedTuple):
    name: str
    kind: str
    shape: Shape
    #: The name of each value, if they have names.
    labels: dict[float, str]

    def scalar_names(self) -> Iterator[str]:
        for index in np.ndindex(*self.shape):
            yield self.name + "".join(f"[{place}]" for place in index)

    def typed(self, values: Floats) -> NDArray[Any]:
        """Whole numbers and bools stay floats if any is missing, as in pandas."""
        is_pending = values.view(np.uint64) == PENDING_BITS
        if is_pending.any():
            cells = np.full(values.shape, "?", dtype=object)
            cells[~is_pending] = self.typed(values[~is_pending])
            return cells
        if self.labels:
            return np.asarray(np.frompyfunc(self.labels.get, 1, 1)(values), dtype=object)
        return values.astype(np.float64 if np.isnan(values).any() else _DTYPES[self.kind])

    def unlabelled(self, given: Any) -> Any:
        """A label's value. Where labels are numbers, a number must be one of them."""
        if given is None or isinstance(given, (bool, np.bool_)) or given != given:
            return given
        for value, label in self.labels.items():
            if _key(label) == _key(given):
                return value
        if isinstance(given, str) or any(isinstance(_key(x), float) for x in self.labels.values()):
            raise ValueError(f"{given!r} is none of the labels {list(self.labels.values())}")
        return given


def _key(label: Any) -> float | str:
    try:
        return float(label)
    except ValueError:
        return str(label).strip().lower()


def _field(described: dict[str, Any]) -> Field:
    labels = zip(described.get("label_values", []), described.get("labels", []), strict=True)
    return Field(described["name"], described["type"], tuple(described["shape"]), dict(labels))


class Layout:
    """The fields of a model's parameters, design or observation."""

    def __init__(self, what: str, described: list[dict[str, Any]], error: type[PasoaError]) -> None:
        self.fields = [_field(each) for each in described]
        self.width = sum(math.prod(field.shape) for field in self.fields)
        self._what = what
        self._error = error

    def pack(self, named: Named) -> Floats:
        """An array whose last axis is a record, and whose other axes count the cases."""
        names = [field.name for field in self.fields]
        given = list(named.keys()) if hasattr(named, "keys") else []
        if set(given) != set(names):
            raise self._error(f"the {self._what} must be a dict with the keys {names}, not {given}")
        parts = [self._flattened(field, named[field.name]) for field in self.fields]
        cases = common_cases(parts)
        return np.concatenate([_stretched(part, cases) for part in parts], axis=-1)

    def _flattened(self, field: Field, value: Any) -> Floats:
        place = f"in the {self._what}, `{field.name}`"
        try:
            if field.labels:
                value = np.frompyfunc(field.unlabelled, 1, 1)(np.asarray(value, dtype=object))
            array = np.ma.filled(np.ma.asarray(value, dtype=np.float64), np.nan)
        except (TypeError, ValueError, OverflowError) as fault:
            raise self._error(f"{place} must hold numbers: {fault}") from None
        leading = array.ndim - len(field.shape)
        if leading < 0 or array.shape[leading:] != field.shape:
            raise self._error(
                f"{place} has the shape {array.shape}, which must end in {field.shape}"
            )
        return array.reshape(*array.shape[:leading], math.prod(field.shape))

    def unpack(self, flat: Floats, cases: Shape, *, as_reals: bool = False) -> dict[str, Any]:
        """Each field's array, with the cases first."""
        records = flat.reshape(*cases, self.width)
        named = {}
        start = 0
        for field in self.fields:
            end = start + math.prod(field.shape)
            values = records[..., start:end].reshape(cases + field.shape)
            named[field.name] = unwrapped(values.copy() if as_reals else field.typed(values))
            start = end
        return named

    def columns(self, records: Floats) -> dict[str, NDArray[Any]]:
        """A column for each scalar, under its name."""
        scalars = [(name, field) for field in self.fields for name in field.scalar_names()]
        return {name: field.typed(records[:, place]) for place, (name, field) in enumerate(scalars)}


def unwrapped(array: NDArray[Any]) -> Any:
    """An array with no axes becomes a Python number."""
    return array.item() if array.ndim == 0 else array


def common_cases(packed: Sequence[Floats]) -> Shape:
    """The shape that the arrays' leading axes broadcast to."""
    shapes = [array.shape[:-1] for array in packed]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise SettingError(f"the leading axes {shapes} can't be broadcast together") from None


def for_cases(packed: Floats, cases: Shape) -> Floats:
    """The flat records of all the cases, or the one record that they share."""
    return (packed if packed.ndim == 1 else _stretched(packed, cases)).ravel()


def _stretched(packed: Floats, cases: Shape) -> Floats:
    return np.broadcast_to(packed, (*cases, packed.shape[-1]))
