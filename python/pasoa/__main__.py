"""The `pasoa` command."""

import signal
import sys

from pasoa import _native


def main() -> int:
    # Python's handler only notes a Ctrl-C for later, and the command never returns to look.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["pasoa", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
