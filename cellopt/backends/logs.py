"""Solvers' logs. A worker prints to a file of its own, and its parent copies that to where the user wants it."""

import codecs
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cellopt.backends.job import Job
from cellopt.errors import InputError

STANDARD_ERROR = Path("-")
_lock = threading.RLock()
# Solves can run side by side. One at a time writes as it goes, and the others' logs follow whole.
_writer: dict[Path, object] = {}
_waiting: defaultdict[Path, list[str]] = defaultdict(list)


def log_of(job: Job) -> Path | None:
    return job.log or (STANDARD_ERROR if os.environ.get("CELLOPT_SOLVER_LOG") else None)


def begin_log(job: Job, solver: str, factor: float | None = None) -> None:
    """In the worker: the line that opens a solver's log. `factor` is for a solver that scales costs by itself."""
    if job.log is None:
        return
    factor = (job.cost_factor if factor is None else factor) * (-1 if job.negated else 1)
    units = f"are the model's times a factor of {factor:.17g}: divide them by it"
    if factor == 1:
        units = "are in the model's own units (a factor of 1)"
    print(f"cellopt: {job.title or 'a model'} on {solver}. Objective values and bounds below {units}.", flush=True)


def write_log(log: Path, text: str, *, afresh: bool = False) -> None:
    if log == STANDARD_ERROR:
        print(text, end="", file=sys.stderr, flush=True)
        return
    try:
        with _lock, log.open("w" if afresh else "a", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write the log {log}: {error.strerror}") from None


@contextmanager
def copying_log(output: Path, log: Path | None) -> Iterator[Callable[[], None]]:
    """Gives a function that copies to `log` what has been added to `output`. The rest is copied at the end."""
    if log is None:
        yield lambda: None
        return
    decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
    with output.open("rb") as source:
        source.seek(0, os.SEEK_END)

        def copy() -> None:
            with _lock:
                if _writer.setdefault(log, source) is source and (text := decoder.decode(source.read())):
                    write_log(log, text)

        try:
            yield copy
        finally:
            with _lock:
                rest = decoder.decode(source.read(), final=True) + "\n"
                if _writer.get(log, source) is source:
                    _writer.pop(log, None)
                    write_log(log, "".join([rest, *_waiting.pop(log, ())]))
                else:
                    _waiting[log].append(rest)
