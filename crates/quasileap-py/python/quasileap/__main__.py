"""The `quasileap` command."""

import signal
import sys

from ._native import run_command


def main() -> int:
    """Runs the command line in `sys.argv`, and returns its exit status."""
    # The command handles Ctrl-C itself; Python's handler would add a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(sys.argv)


if __name__ == "__main__":
    sys.exit(main())
