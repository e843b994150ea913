"""Makes a run in a process of its own, so that a crash or a want of memory is an outcome like any other."""

import math
import os
import queue
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace

import psutil

from cellopt.backends.process import Child
from cellopt.runners.study.design import Parcel
from cellopt.runners.study.environment import environment
from cellopt.runners.study.store import RUN_LOG, Outcome

_POLL_SECONDS = 0.25
# A run stops itself at its limit. This is for one that hangs, and leaves time to compile kernels.
_HANG_SECONDS = 600
# A process seldom gives memory back, and it would be charged to the next run.
_REUSE_BELOW_GB = 1.0
# Of a long log, as LNS writes, so much is kept at each end.
_LOG_END_BYTES = 1_000_000
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_lock = threading.Lock()
_idle: list["_Process"] = []


def perform(parcel: Parcel, cancelled: Callable[[], bool] = lambda: False) -> Outcome:
    """A run whose process is killed from outside is made once more, since that need not be its own fault."""
    outcome, killed = _attempt(parcel, cancelled)
    return _attempt(parcel, cancelled)[0] if killed else outcome


def end_idle_processes() -> None:
    with _lock:
        while _idle:
            _idle.pop().kill()


def _attempt(parcel: Parcel, cancelled: Callable[[], bool]) -> tuple[Outcome, bool]:
    kind = (parcel.spec.threads, parcel.code)
    with _lock:
        process = next((each for each in _idle if each.kind == kind), _idle[0] if _idle else None)
        if process:
            _idle.remove(process)
    if process and process.kind != kind:
        process.kill()
        process = None
    process = process or _Process(kind)
    try:
        return process.run(parcel, cancelled), process.killed_from_outside
    finally:
        if process.reusable:
            with _lock:
                _idle.append(process)
        else:
            process.kill()


class _Process:
    """It serves run after run of one `kind` (threads and users' code), since starting takes longer than a short run."""

    def __init__(self, kind: tuple[int, object]) -> None:
        self.kind = kind
        self.reusable = self.killed_from_outside = False
        self._answers: queue.SimpleQueue[tuple[Outcome, bool] | None] = queue.SimpleQueue()
        self._child = Child("cellopt.runners.study.child", environment=dict.fromkeys(_THREAD_VARIABLES, str(kind[0])))

    def run(self, parcel: Parcel, cancelled: Callable[[], bool]) -> Outcome:
        self.reusable = False
        threading.Thread(target=self._converse, args=(parcel,), daemon=True).start()
        began, peak, outcome = time.monotonic(), 0.0, None
        patience = 2 * (parcel.spec.time_limit or math.inf) + _HANG_SECONDS
        while outcome is None:
            fit = False
            with suppress(queue.Empty):
                outcome, fit = self._answers.get(timeout=_POLL_SECONDS) or (self._obituary(), False)
            peak = max(peak, self._gigabytes())
            if outcome is not None:
                self.reusable = fit and peak < min(_REUSE_BELOW_GB, parcel.memory_gb or math.inf)
            elif cancelled():
                raise CancelledError
            elif peak > (parcel.memory_gb or math.inf):
                outcome = failed("out_of_memory", f"the run took more than memory_gb = {parcel.memory_gb:g}")
            elif time.monotonic() - began > patience:
                outcome = failed("crashed", f"the run hung, and was ended after {patience:.0f} s")
        outcome.result.setdefault("seconds", time.monotonic() - began)
        outcome.result["peak_gb"] = round(peak, 3)
        return replace(outcome, log=self._log())

    def kill(self) -> None:
        """The solvers' processes follow, since none outlives its parent."""
        self._child.kill()

    def _log(self) -> bytes | None:
        """It is read from here, so that a run that crashed or was killed has one too."""
        path = self._child.output.with_name(RUN_LOG)
        try:
            with path.open("rb") as file:
                text, left_out = file.read(_LOG_END_BYTES), max(path.stat().st_size - 2 * _LOG_END_BYTES, 0)
                if left_out:
                    text += f"\ncellopt: {left_out:,} bytes of this log are left out here\n".encode()
                    file.seek(left_out, os.SEEK_CUR)
                text += file.read(_LOG_END_BYTES)
            path.unlink()
        except OSError:
            return None
        return text

    def _converse(self, parcel: Parcel) -> None:
        try:
            self._child.send(parcel)
            self._answers.put(self._child.receive())
        except Exception:
            self._answers.put(None)

    def _gigabytes(self) -> float:
        """Resident memory, with that of the solvers' processes."""
        total = 0
        with suppress(psutil.Error):
            child = psutil.Process(self._child.pid)
            for each in (child, *child.children(recursive=True)):
                total += each.memory_info().rss
        return total / 1e9

    def _obituary(self) -> Outcome:
        code, cause = self._child.ending()
        self.killed_from_outside = code in (-9, -signal.SIGTERM)
        if code == -9:
            cause += ", as happens when the machine runs out of memory"
        return failed("crashed", f"the run's process {cause}")


def failed(status: str, note: str) -> Outcome:
    return Outcome({"status": status, "note": note}, environment())
