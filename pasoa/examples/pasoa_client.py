"""A client for `pasoa serve`. It has no dependencies: copy it next to your own code."""

import json
import math
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any

Fields = dict[str, Any]


class PasoaError(Exception):
    """The server refused a request, and changed nothing."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


def _plain(value: Any) -> Any:
    """What JSON can hold: NumPy's values become Python's, and NaN becomes None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        # The server refuses the text of an infinity, and names its field.
        return None if math.isnan(value) else str(value)
    return value


class Client:
    """Starts a server, such as ["pasoa", "serve", "discounting", "--data", "lab.csv"]."""

    def __init__(self, command: Sequence[str]) -> None:
        # In a group of its own, the server misses the terminal's Ctrl-C. It ends with its input.
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP
        self._server = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
            creationflags=flags,
        )
        self._requests = 0

    def call(self, method: str, **params: object) -> Fields:
        """Sends one request, and returns its result."""
        assert self._server.stdin and self._server.stdout
        self._requests += 1
        request = {"jsonrpc": "2.0", "id": self._requests, "method": method, "params": params}
        self._server.stdin.write(json.dumps(_plain(request)) + "\n")
        self._server.stdin.flush()
        for line in self._server.stdout:
            # A call that was interrupted leaves its reply behind, or the end of it.
            if not line.startswith('{"jsonrpc"'):
                continue
            reply = json.loads(line)
            if reply["id"] not in (self._requests, None):
                continue
            if "error" in reply:
                raise PasoaError(reply["error"]["code"], reply["error"]["message"])
            result: Fields = reply["result"]
            return result
        raise ConnectionError(f"the server ended with status {self._server.wait()}")

    def ask(self, *, batch: int | None = None, deadline_ms: float | None = None) -> Fields:
        """The next `design` (or `designs`), its `eig`, and whether to `stop`."""
        return self.call("ask", batch=batch, deadline_ms=deadline_ms)

    def tell(self, design: Mapping[str, object], observation: Mapping[str, object]) -> Fields:
        """Records a row, which is on disk when this returns. None or NaN is missing."""
        return self.call("tell", design=dict(design), observation=dict(observation))

    def eig(self, design: Mapping[str, object]) -> Fields:
        return self.call("eig", design=dict(design))

    def posterior(self) -> Fields:
        return self.call("posterior")

    def samples(self, count: int) -> list[Fields]:
        return list(self.call("samples", count=count)["samples"])

    def undo(self) -> Fields:
        return self.call("undo")

    def close(self) -> None:
        self._server.communicate()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
