"""What pasoa raises. A call that fails leaves its experiment as it was."""

from collections.abc import Sequence
from typing import NamedTuple


class Mistake(NamedTuple):
    """A mistake in a model's text. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    message: str


class PasoaError(Exception):
    """The base of all pasoa's errors."""


class SettingError(PasoaError, ValueError):
    """A setting, a constant or an argument is unknown, or outside what is allowed."""


class ModelError(PasoaError, ValueError):
    """The model is not valid. If its text is at fault, `mistakes` says where."""

    mistakes: Sequence[Mistake] = ()


class DesignError(PasoaError, ValueError):
    """A design is malformed, or the model is not defined there."""


class ObservationError(PasoaError, ValueError):
    """An observation is malformed, or outside the support of its distribution."""


class ImpossibleError(ObservationError):
    """No particle gives the observation a positive probability."""


class InfeasibleError(PasoaError):
    """No design was found that meets the model's requirements."""


class DataError(PasoaError, ValueError):
    """A file or a table is wrong or ambiguous."""


class ConflictError(PasoaError):
    """Another program is writing the notebook, or has changed it."""


class FileError(PasoaError, OSError):
    """The system refused a read or a write."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or its folder does not exist."""


class InternalError(PasoaError):
    """A fault in pasoa itself. Please report it."""
