"""The worker process: reads jobs from its parent, and streams each solver's progress back."""

import sys
import threading
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

from cellopt.backends.job import Job, OptionCheck, Question, Rows, Update
from cellopt.backends.matrix import Vector
from cellopt.backends.options import Understanding
from cellopt.backends.process import Parent
from cellopt.backends.table import PYOMO_PREFIX
from cellopt.errors import CelloptError, SolverCrash, Unsupported

_parent: Parent
_asking = threading.Lock()


def serve(parent: Parent, backend: str) -> None:
    global _parent
    _parent = parent
    # A log must not wait in a buffer when the process is killed.
    sys.stdout.reconfigure(line_buffering=True, encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    # The parent may still be building the model. A solver that fails to load says so at its first job.
    with suppress(Exception):
        _load(backend)
    while True:
        request = parent.receive()
        try:
            parent.send(_answer(backend, request))
        except CelloptError as error:
            parent.send(error)
        except Exception as error:
            parent.send(SolverCrash(f"{backend} failed: {type(error).__name__}: {error}"))


def ask_parent(x: Vector, candidate: bool) -> Rows:
    """`Job.separate` as the worker has it. A solver may call from several threads."""
    with _asking:
        _parent.send(Question(x, candidate))
        return _parent.receive()


def _answer(backend: str, request: Job | OptionCheck) -> Update:
    solver = _load(backend)
    options = solver.checked(request.options) if request.options else {}
    if isinstance(request, OptionCheck):
        return Update(status="stopped", notes=Understanding(backend, options).notes)
    understood = Understanding(backend, options, request.cost_factor)
    if understood.notes:
        _parent.send(Update(notes=understood.notes))
    job = replace(request, options=understood.options)
    return understood.credible(solver.solve(job, lambda update: _parent.send(understood.credible(update))))


def _load(backend: str) -> Any:
    """Import one solver only: some releases of HiGHS and OR-Tools cannot share a process."""
    if backend.startswith(PYOMO_PREFIX):
        return import_module("cellopt.backends.other").PyomoSolver(backend)
    try:
        return import_module(f"cellopt.backends.{backend}")
    except ImportError as error:
        raise Unsupported(f"the back end {backend} cannot be loaded: {error}") from None
