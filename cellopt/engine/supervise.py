"""Runs a method in a thread of its own, so that the time limit and Ctrl-C hold whatever it is doing."""

import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from cellopt.backends.solver import GRACE_SECONDS
from cellopt.engine.clock import Abandoned, Clock
from cellopt.engine.run import Run
from cellopt.formulations.base import not_modelling

_PATIENCE_SECONDS = GRACE_SECONDS + 0.5


def supervise(
    run: Run[Any], method: Callable[[Run[Any]], object], tick: Callable[[], None], compiling: Callable[[], None]
) -> bool:
    """Call `tick` while the method runs, and `compiling` while kernels compile. Returns whether it was interrupted."""
    done = threading.Event()

    def work() -> None:
        with suppress(Abandoned):
            try:
                method(run)
            except Exception as error:
                run.clock.errors.append(error)
            done.set()

    thread = threading.Thread(target=work, daemon=True)
    interrupted, give_up_at = False, float("inf")
    with _pausing_for_compilation(run.clock), not_modelling(), _ending(run.clock, thread, done):
        thread.start()
        while not done.is_set() and time.monotonic() < give_up_at:
            try:
                done.wait(0.1)
                tick()
                if run.clock.paused:
                    compiling()
            except KeyboardInterrupt:
                interrupted = run.clock.cancelled = True
            if run.remaining <= 0:
                give_up_at = min(give_up_at, time.monotonic() + _PATIENCE_SECONDS)
        # Errors after this point are only the echo of the threads being abandoned.
        errors = list(run.clock.errors)
    if errors:
        raise errors[0]
    return interrupted


@contextmanager
def _ending(clock: Clock, thread: threading.Thread, done: threading.Event) -> Iterator[None]:
    """However the wait ends, the method ends too. A run inside another is itself abandoned when that one ends."""
    try:
        yield
    finally:
        if not done.is_set():
            clock.cancelled = True
            _abandon([*clock.threads, thread])


def _abandon(threads: list[threading.Thread]) -> None:
    """Building a model cannot poll a flag, and left alone it would go on to fill the caller's memory."""
    for thread in threads:
        if thread.ident is not None and thread.is_alive():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(Abandoned))


@contextmanager
def _pausing_for_compilation(clock: Clock) -> Iterator[None]:
    """The first run compiles kernels. Were that counted, a short first run would end with no plan."""

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: object) -> None:
            self.depth += 1
            clock.pause()

        def on_end(self, _: object) -> None:
            self.depth = max(0, self.depth - 1)
            if not self.depth:
                clock.resume()

    with event.install_listener("numba:compile", Listener()):
        yield
