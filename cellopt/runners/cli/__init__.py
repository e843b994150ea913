"""The command line. Commands import their work late, so that `--help` is quick."""

import gc
import io
import os
import sys
import time
from contextlib import suppress

STARTED = time.monotonic()
# At Python's own 700, a tenth of the time to import goes to looking for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from cellopt.runners.cli.app import run

    if isinstance(sys.stdout, io.TextIOWrapper):
        # An id may hold letters that the terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    if pool := sys.modules.get("cellopt.backends.pool"):
        pool.kill_workers()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    # Taking a large Pyomo model apart would cost seconds that the time limit does not have.
    os._exit(status)
