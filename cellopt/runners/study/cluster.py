"""Runs on Dask. Dask counts tasks, not cores, so each run is placed here, on a worker that has the cores free."""

import logging
import os
import platform
import threading
import uuid
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import distributed

from cellopt._version import __version__
from cellopt.errors import InputError, SolverCrash
from cellopt.runners.limits import available_cores
from cellopt.runners.study.design import Parcel, Planned
from cellopt.runners.study.process import end_idle_processes, perform
from cellopt.runners.study.store import Outcome

_MOST_LOSSES = 3
_CONNECT_SECONDS = 20
_log = logging.getLogger("cellopt")
_cores_freed = threading.Condition()
_cores_taken: Counter[str] = Counter()


@dataclass(frozen=True)
class Seat:
    """A worker. Those of one `machine` (a host, and the cores that they may use on it) share its `cores`."""

    threads: int
    machine: tuple[Any, ...]
    cores: int
    version: str = __version__


@contextmanager
def local_client(workers: int, threads: int) -> Iterator[Any]:
    """The workers live in this process and only watch over runs, so a script needs no `__main__` guard."""
    private = {"host": "127.0.0.1", "protocol": "tcp", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    scheduler = {"cls": distributed.Scheduler, "options": private | {"port": 0}}
    worker = {"cls": distributed.Worker, "options": private | {"nthreads": threads, "memory_limit": 0}}
    with (
        distributed.SpecCluster(dict.fromkeys(range(workers), worker), scheduler, silence_logs=logging.ERROR) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def joined_client(address: str) -> Iterator[Any]:
    def is_news(record: logging.LogRecord) -> bool:
        """A client that loses its scheduler logs tracebacks. The study's own error says it in a line."""
        return not record.exc_info and "reconnect" not in str(record.msg)

    with ExitStack() as stack:
        dask_log = logging.getLogger("distributed.client")
        dask_log.addFilter(is_news)
        stack.callback(dask_log.removeFilter, is_news)
        try:
            client = stack.enter_context(distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        yield client


def run_on(client: Any, runs: Sequence[Planned]) -> Iterator[tuple[Planned, Outcome]]:
    """Yield each run once, as it finishes. Workers may come and go meanwhile."""
    dispatch = _Dispatch(client, runs)
    try:
        while dispatch.waiting or dispatch.running:
            dispatch.news.clear()
            dispatch.survey()
            yield from dispatch.collect()
            dispatch.place()
            if dispatch.waiting or dispatch.running:
                dispatch.news.wait(1)
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError):
            raise
        raise SolverCrash("the Dask scheduler was lost; the same command resumes the study") from None
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.cancel(list(dispatch.running))
                client.run(end_idle_processes, on_error="ignore")


def choose_worker(threads: int, seats: dict[str, Seat], used: Counter[str]) -> str | None:
    """The worker with most cores free, if that is enough."""
    on_machine: Counter[tuple[Any, ...]] = Counter()
    for address, seat in seats.items():
        on_machine[seat.machine] += used[address]
    free = {at: min(seat.threads - used[at], seat.cores - on_machine[seat.machine]) for at, seat in seats.items()}
    return max((address for address in free if free[address] >= threads), key=free.__getitem__, default=None)


class _Dispatch:
    def __init__(self, client: Any, runs: Sequence[Planned]) -> None:
        self.client = client
        self.waiting = list(runs)
        self.running: dict[Any, tuple[Planned, str]] = {}
        self.news = threading.Event()
        self._seats: dict[str, Seat] = {}
        self._losses: Counter[str] = Counter()
        self._said_empty = False

    def survey(self) -> None:
        present = self.client.nthreads()
        self._seats = {address: seat for address, seat in self._seats.items() if address in present}
        if new := [address for address in present if address not in self._seats]:
            for address, seat in self.client.run(_describe_worker, workers=new, on_error="return").items():
                if isinstance(seat, OSError):
                    continue
                found = f"it has {seat.version}" if isinstance(seat, Seat) else str(seat)
                if not isinstance(seat, Seat) or seat.version != __version__:
                    raise InputError(f"the worker at {address} needs cellopt {__version__}: {found}")
                self._seats[address] = seat
        if not present and not self._said_empty:
            _log.warning("the scheduler has no worker; waiting for one")
        self._said_empty = not present

    def collect(self) -> Iterator[tuple[Planned, Outcome]]:
        for future, (run, address) in list(self.running.items()):
            if not future.done() and address in self._seats:
                continue
            del self.running[future]
            try:
                # A result that died with its worker would be awaited for ever.
                outcome = future.result(timeout=_CONNECT_SECONDS if address in self._seats else 0.1)
            except Exception as error:
                future.cancel()
                self._losses[run.spec.key] += 1
                if self._losses[run.spec.key] < _MOST_LOSSES:
                    _log.warning("the worker at %s was lost; %s runs again", address, run.spec.label)
                    self.waiting.insert(0, run)
                    continue
                note = f"the run lost its worker {_MOST_LOSSES} times ({type(error).__name__})"
                outcome = Outcome({"status": "crashed", "note": note}, {})
            yield run, outcome

    def place(self) -> None:
        used: Counter[str] = Counter()
        for run, address in self.running.values():
            used[address] += run.spec.threads
        too_wide = float("inf")
        for run in list(self.waiting):
            if run.spec.threads < too_wide:
                if chosen := choose_worker(run.spec.threads, self._seats, used):
                    used[chosen] += run.spec.threads
                    self._submit(run, chosen)
                else:
                    too_wide = run.spec.threads
        if self.waiting and self._seats and not self.running:
            raise InputError(f"{len(self.waiting)} runs need {too_wide} threads or more, and no worker has so many")

    def _submit(self, run: Planned, address: str) -> None:
        key = f"cellopt-{uuid.uuid4().hex}"
        with warnings.catch_warnings():
            # Scattered data, which Dask advises instead, is lost with the worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self.client.submit(_work, run.parcel(), key, key=key, workers=[address])
        future.add_done_callback(lambda _: self.news.set())
        self.waiting.remove(run)
        self.running[future] = (run, address)


def _describe_worker(dask_worker: Any) -> Seat:
    allowed = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else ()
    return Seat(dask_worker.state.nthreads, (platform.node(), *allowed), available_cores(), __version__)


def _work(parcel: Parcel, task: str) -> Outcome:
    """On the worker. It counts its cores too, since another study may be using it."""
    worker, threads = distributed.get_worker(), parcel.spec.threads
    cores = min(worker.state.nthreads, available_cores())

    def cancelled() -> bool:
        state = getattr(worker.state.tasks.get(task), "state", "cancelled")
        return state == "cancelled" or worker.status.name in ("closing", "closed")

    with _cores_freed:
        _cores_freed.wait_for(lambda: _cores_taken[worker.address] + threads <= cores)
        _cores_taken[worker.address] += threads
    try:
        return perform(parcel, cancelled)
    finally:
        with _cores_freed:
            _cores_taken[worker.address] -= threads
            _cores_freed.notify_all()
