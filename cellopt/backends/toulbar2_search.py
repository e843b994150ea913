"""One search by toulbar2, in a fork of the worker.

toulbar2 has no callbacks, holds the GIL, and keeps its state in globals. So each search gets a process of its own,
and its news is read from what it prints.
"""

import os
import select
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pytoulbar2
from pytoulbar2 import pytb2

from cellopt.backends.matrix import Vector
from cellopt.backends.options import Options
from cellopt.backends.whole_costs import WholeCosts
from cellopt.errors import SolverCrash

# How long toulbar2 may take over its last words once it is interrupted.
_LAST_WORDS_SECONDS = 0.2
_FIRST_SOLUTION_BY_DESCENT = -4
_ORDERS = {"mcs": "-1", "min-degree": "-2", "min-fill": "-3"}
# What is printed when the model has no solution before any search, in toulbar2's own words.
_NO_SOLUTION = b"No solution in 0 backtracks and 0 nodes\n"


def search(costs: WholeCosts, start: Vector | None, below: int, options: Options, deadline: float) -> Iterator[str]:
    """The lines printed in a search for solutions that cost less than `below`. Closing the iterator ends it."""
    reading, writing = os.pipe()
    sys.stdout.flush()
    child = os.fork()
    if not child:
        try:
            os.dup2(writing, 1)
            os.dup2(writing, 2)
            os.closerange(3, 256)
            _solve(costs, start, below, options)
            os._exit(0)
        except BaseException as error:
            os.write(1, f"\n{type(error).__name__}: {error}\n".encode())
        finally:
            os._exit(1)
    os.close(writing)
    rest, last, interrupted, ended = b"", "", False, False
    try:
        while not ended:
            if time.time() >= deadline:
                if interrupted:
                    return
                os.kill(child, signal.SIGINT)
                interrupted, deadline = True, time.time() + _LAST_WORDS_SECONDS
            if select.select([reading], [], [], min(max(deadline - time.time(), 0), 60))[0]:
                read = os.read(reading, 1 << 16)
                *lines, rest = (rest + read).split(b"\n")
                ended = not read
                for line in filter(None, lines):
                    yield (last := line.decode(errors="replace"))
    finally:
        os.close(reading)
        if not ended:
            with suppress(OSError):
                os.kill(child, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if code and not interrupted:
        raise SolverCrash(f"toulbar2 was killed by signal {-code}" if code < 0 else f"toulbar2 failed: {last}")


def _solve(costs: WholeCosts, start: Vector | None, below: int, options: Options) -> None:
    own = dict(options)
    vns, order = own.pop("vns", 0), own.pop("order", "min-fill" if own.get("btdMode") else None)
    problem = pytoulbar2.CFN(
        vac=own.pop("vac", 0), seed=own.pop("seed"), vns=_FIRST_SOLUTION_BY_DESCENT if vns else None, verbose=0
    )
    if vns and start is not None:
        # The first descent must find the start, so none of its values may go as dominated.
        own["DEE"] = 0
    for name, value in own.items():
        setattr(pytb2.option, name, value)
    if order:
        pytb2.option.setVarOrder(_ORDERS[order])
    pytb2.option.showSolutions = 1
    pytb2.check()
    solver = problem.CFN
    try:
        _load(solver.wcsp, costs, below)
        for variable, place in enumerate([] if start is None else start.tolist()):
            solver.wcsp.setBestValue(variable, place)
        solver.wcsp.sortConstraints()
    except pytb2.Contradiction:
        os.write(1, _NO_SOLUTION)
        return
    # This installs the handler of SIGINT. The timer counts whole seconds of CPU time, so the deadline is kept outside.
    solver.timer(10**8)
    solver.solve()


def _load(wcsp: Any, costs: WholeCosts, below: int) -> None:
    network = costs.network
    wcsp.updateUb(below)
    for variable, size in enumerate(network.sizes.tolist()):
        wcsp.makeEnumeratedVariable(f"x{variable}", 0, size - 1)
    for table, pairs in network.shared():
        if table.any():
            wcsp.postBinaryVecConstraints(np.ascontiguousarray(pairs), np.ascontiguousarray(table), False)
    for row in costs.knapsacks:
        wcsp.postKnapsackConstraint(row.variables, row.text, kp=True)
    for variable, unary in enumerate(np.split(network.unary, network.starts[1:-1])):
        if unary.any():
            wcsp.postUnaryConstraint(variable, unary.tolist())
