"""Long-lived worker processes, so that a solver can crash or be killed without taking the run with it."""

import atexit
import os
import pickle
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cellopt.backends.job import Job, OptionCheck, Question, Rows, Update
from cellopt.backends.process import Child
from cellopt.errors import InputError, SolverCrash, Unsupported

_lock = threading.Lock()
_idle: dict[tuple[int, str, int], list["Worker"]] = {}
_unused: dict[tuple[int, str], list["Worker"]] = {}
_living: set["Worker"] = set()


class Worker:
    def __init__(self, backend: str) -> None:
        self.backend = backend
        self.busy = False
        self._news: queue.SimpleQueue[Update | Question | Exception] = queue.SimpleQueue()
        self.process = Child("cellopt.backends.worker", backend, environment={"OPENBLAS_NUM_THREADS": "1"})
        self._put_back: Question | Exception | None = None
        _living.add(self)

    def submit(self, job: Job | OptionCheck) -> None:
        self.busy = True
        threading.Thread(target=self._converse, args=(job,), daemon=True).start()

    def receive(self, timeout: float) -> Update | Question | None:
        """A question, or all updates since the last call as one, so that a slow reader never falls behind."""
        update = None
        with suppress(queue.Empty):
            while self._put_back is None:
                news = self._news.get(timeout=timeout) if update is None else self._news.get_nowait()
                if isinstance(news, Update):
                    update = news if update is None else news.after(update)
                    self.busy = news.status is None
                else:
                    self._put_back = news
        if update is not None:
            return update
        other, self._put_back = self._put_back, None
        if isinstance(other, Exception):
            # A refusal leaves the process sound.
            self.busy = not isinstance(other, InputError | Unsupported)
            raise other
        return other

    def answer(self, rows: Rows) -> None:
        # If the process has died, the next `receive` says how.
        with suppress(OSError):
            self.process.send(rows)

    def kill(self) -> None:
        _living.discard(self)
        self.process.kill()

    def _converse(self, job: Job | OptionCheck) -> None:
        try:
            self.process.send(job)
            while True:
                news = self.process.receive()
                self._news.put(news)
                if isinstance(news, Exception) or (isinstance(news, Update) and news.status is not None):
                    return
        except (EOFError, OSError, pickle.UnpicklingError):
            self._news.put(SolverCrash(f"the {self.backend} process {self.process.ending()[1]}"))


@contextmanager
def borrow_worker(backend: str, threads: int) -> Iterator[Worker]:
    """An idle worker or a new one. One that is still busy when the block ends is killed."""
    with _lock:
        idle = _idle_workers(backend, threads)
        idle += [] if idle else _unused.pop((os.getpid(), backend), [])
        while idle and not idle[-1].process.alive:
            idle.pop().kill()
        worker = idle.pop() if idle else Worker(backend)
    try:
        yield worker
    finally:
        if worker.busy:
            worker.kill()
        else:
            with _lock:
                idle.append(worker)


def start_worker(backend: str, threads: int) -> None:
    """See to it that an idle worker is there, so that it loads its solver while the caller does other work."""
    with _lock:
        if not _idle_workers(backend, threads) and (os.getpid(), backend) not in _unused:
            _unused[os.getpid(), backend] = [Worker(backend)]


def _idle_workers(backend: str, threads: int) -> list[Worker]:
    # HiGHS fixes its thread count at its first solve, and a forked child must not share its parent's pipes.
    return _idle.setdefault((os.getpid(), backend, threads if "highs" in backend else 0), [])


@atexit.register
def kill_workers() -> None:
    for worker in list(_living):
        worker.kill()
