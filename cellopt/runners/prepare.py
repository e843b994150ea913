"""Compiling kernels ahead of their use, in processes side by side.

A kernel's argument types are known only from a call. So each method is run for a moment on its problem's first presets,
and no list of kernels has to be kept.
"""

import gc
import logging
import pickle
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice, product
from typing import Any, NamedTuple

from cellopt.backends.process import Child, Parent
from cellopt.errors import CelloptError
from cellopt.runners.registry import Problem, get_problem

_PRESETS = 2
_SECONDS = 0.3
_DECISIONS_IN_RULE = 3


class Rehearsal(NamedTuple):
    problem: str
    method: str
    preset: str
    ruled: bool = False


def rehearsals(problem: Problem) -> list[Rehearsal]:
    """Under a rule, the searches call their kernels with other types."""
    presets = [each.name for each in problem.presets[:_PRESETS]]
    methods = [*(each.name for each in (*problem.bounds, *problem.heuristics)), "lns"]
    heeding = [each.name for each in problem.heuristics if each.knows_rules]
    plain = [Rehearsal(problem.name, method, preset) for preset, method in product(presets, methods)]
    return plain + [Rehearsal(problem.name, method, preset, True) for method, preset in product(heeding, presets[-1:])]


@contextmanager
def rehearsing(
    tasks: Iterable[Rehearsal], processes: int, done: Callable[[Rehearsal, str], None] = lambda task, failure: None
) -> Iterator[Callable[[], None]]:
    """Run the tasks while the block lasts. Yields a function that waits for them all."""
    waiting: queue.SimpleQueue[Rehearsal] = queue.SimpleQueue()
    for each in tasks:
        waiting.put(each)

    def feed(child: Child) -> None:
        with suppress(queue.Empty):
            while child.alive:
                task = waiting.get_nowait()
                try:
                    child.send(task)
                    done(task, child.receive())
                except (EOFError, OSError, pickle.UnpicklingError):
                    done(task, f"its process {child.ending()[1]}")
        child.kill()

    def wait() -> None:
        for thread in threads:
            thread.join()

    count = min(processes, waiting.qsize())
    children = [Child(__name__, environment={"OPENBLAS_NUM_THREADS": "1"}) for _ in range(count)]
    threads = [threading.Thread(target=feed, args=(child,), daemon=True) for child in children]
    try:
        for thread in threads:
            thread.start()
        yield wait
    finally:
        for child in children:
            child.kill()


def serve(parent: Parent) -> None:
    """Answer each rehearsal with what went wrong, or with no text."""
    logging.disable(logging.WARNING)
    gc.set_threshold(100_000)
    while True:
        try:
            _rehearse(parent.receive())
        except CelloptError:
            # A method may refuse a preset.
            parent.send("")
        except Exception as error:
            parent.send(f"{type(error).__name__}: {error}")
        else:
            parent.send("")


def _rehearse(task: Rehearsal) -> None:
    from cellopt.runners.files import read
    from cellopt.runners.rules import constrain
    from cellopt.runners.solve import solve

    get_problem(task.problem)
    instance = read(task.problem, f"preset:{task.preset}")
    solve(constrain(instance, _mild_rule) if task.ruled else instance, task.method, time_limit=_SECONDS, threads=1)


def _mild_rule(instance: Any, d: Any) -> Any:
    """A few decisions of different items are not all at their highest."""
    name, decision = next(iter(instance.decisions().items()))
    first, *others = decision.axes.values()
    keys = (next((key for key in product([each], *others) if decision.locate(key) is not None), None) for each in first)
    chosen = [getattr(d, name)[key if others else key[0]] for key in islice(filter(None, keys), _DECISIONS_IN_RULE)]
    return sum(chosen) <= (len(chosen) - 1) * decision.upper
