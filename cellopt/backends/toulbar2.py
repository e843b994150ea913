"""toulbar2, through pytoulbar2. Runs in the worker process."""

import math
import os
import re
import time
from contextlib import closing
from importlib.metadata import version
from typing import Any

import numpy as np
import psutil

from cellopt.backends.job import Job, Report, Update
from cellopt.backends.known_options import TOULBAR2_RANGES
from cellopt.backends.logs import begin_log
from cellopt.backends.matrix import Vector
from cellopt.backends.network import Network
from cellopt.backends.options import Options, as_number, refusal
from cellopt.backends.toulbar2_search import search
from cellopt.backends.whole_costs import WholeCosts, whole_costs
from cellopt.errors import InputError, SolverCrash, Unsupported, unknown

_BACKTRACKS_A_UNIT_OF_EFFORT = 1_000
_BYTES_AN_ENTRY = 10
_SWITCHES = {"true": 1, "on": 1, "false": 0, "off": 0}
_NODES = re.compile(r"(\d+) nodes")
_BOUND = re.compile(r"(Initial lower and upper bounds|Optimality gap): \[ ?(\d+)")
_FINISHED = re.compile(r"Optimum: |No solution in ")


def checked(options: Options) -> dict[str, Any]:
    """Only the options that are known to leave proofs intact are taken at all."""
    names, taken = {name.lower(): name for name in TOULBAR2_RANGES}, dict[str, Any]()
    for given, value in options.items():
        if (name := names.get(given.lower())) is None:
            raise InputError(unknown("toulbar2 option", given, TOULBAR2_RANGES))
        allowed, word = TOULBAR2_RANGES[name], str(value).lower()
        if isinstance(allowed, range):
            taken[name] = as_number("toulbar2", name, _SWITCHES.get(word, value), whole=True)
        else:
            taken[name] = word
        if taken[name] not in allowed:
            choice = f"{allowed[0]} to {allowed[-1]}" if isinstance(allowed, range) else ", ".join(allowed)
            raise InputError(f"{refusal('toulbar2', name, value)}, which takes {choice}")
    if taken.get("vnsKmin", 0) > taken.get("vnsKmax", math.inf):
        raise InputError("the toulbar2 option vnsKmin is above vnsKmax")
    return taken


def solve(job: Job, report: Report) -> Update:
    network = job.model
    assert isinstance(network, Network)
    _require_room(network)
    costs = whole_costs(network)
    if costs is None:
        return Update(status="infeasible")
    begin_log(job, f"toulbar2 {version('pytoulbar2')}", costs.scale)
    if job.log and costs.true(0):
        print(f"cellopt: then add the constant {costs.true(0) * (-1 if job.negated else 1):.17g}.", flush=True)
    if not len(network.sizes):
        return Update(np.zeros(0), network.constant, 0, "optimal")
    state = _State(job, network, costs, report)
    options = {"seed": job.seed, **job.options}
    if options.pop("vns", 0):
        state.follow({**options, "vns": 1, "btdMode": 0})
    if not state.closed and time.time() < job.deadline:
        limit = {} if job.effort is None else {"backtrackLimit": math.ceil(job.effort * _BACKTRACKS_A_UNIT_OF_EFFORT)}
        state.follow({**options, **limit})
    return state.final()


class _State:
    """The best solution and bound so far, in whole costs."""

    def __init__(self, job: Job, network: Network, costs: WholeCosts, report: Report) -> None:
        self.job, self.network, self.costs, self.report = job, network, costs, report
        self.best: Vector | None = None
        self.lower, self.upper, self.nodes = 0, costs.top, 0
        self.root: float | None = None
        if job.start is not None and network.objective(job.start) < np.inf:
            self._keep(network.places(job.start))

    @property
    def closed(self) -> bool:
        lower, upper = self.costs.true(self.lower), self.costs.true(self.upper)
        return self.lower >= self.upper or (self.best is not None and upper - lower <= self.job.gap * abs(upper))

    def follow(self, options: Options) -> None:
        """A neighbourhood search's bounds are about one neighbourhood, so only that of its preprocessing is taken."""
        complete, nodes_before, previous = not options.get("vns"), self.nodes, ""
        # A neighbourhood search must find the start again before it can leave it.
        below = self.upper + (not complete and self.best is not None)
        most_nodes = math.inf if self.job.effort is None else 2 * self.job.effort * _BACKTRACKS_A_UNIT_OF_EFFORT
        with closing(search(self.costs, self.best, below, options, self.job.deadline)) as lines:  # type: ignore[type-var]
            for line in lines:
                is_solution, previous = previous.startswith("New solution"), line
                if is_solution:
                    self._solution(line)
                elif self.job.log:
                    print(line, flush=True)
                if counted := _NODES.search(line):
                    self.nodes = max(self.nodes, nodes_before + int(counted[1]))
                if (bound := _BOUND.match(line)) and (complete or bound[1].startswith("Initial")):
                    self._bound(int(bound[2]), at_root=bound[1].startswith("Initial"))
                elif complete and _FINISHED.match(line):
                    self._finish(line)
                if self.closed and not (self.job.log and complete and self.lower >= self.upper):
                    return
                if not complete and self.nodes >= most_nodes and not line.startswith("New solution"):
                    return

    def final(self) -> Update:
        if self.best is None and self.closed:
            return Update(nodes=self.nodes, status="infeasible")
        x, bound = None if self.best is None else self.network.point(self.best), self.costs.true(self.lower)
        root = bound if self.root is None and self.closed else self.root
        return Update(x, bound, self.nodes, "optimal" if self.closed else "stopped", root_bound=root)

    def _solution(self, line: str) -> None:
        words = line.split()
        # An interruption can break into the line.
        if len(words) == len(self.network.sizes) and all(map(str.isdigit, words)):
            self._keep(np.array(words, dtype=np.int64))

    def _keep(self, places: Vector) -> None:
        cost = self.costs.cost(places)
        if cost < self.lower:
            raise SolverCrash("toulbar2 found a solution below its own bound")
        if cost < self.upper:
            self.best, self.upper = places, cost
            self.report(Update(self.network.point(places), nodes=self.nodes))

    def _bound(self, bound: int, *, at_root: bool) -> None:
        if at_root and self.root is None:
            self.root = self.costs.true(min(bound, self.upper))
        if bound > self.lower or at_root:
            self.lower = max(self.lower, min(bound, self.upper))
            self.report(Update(bound=self.costs.true(self.lower), nodes=self.nodes, root_bound=self.root))

    def _finish(self, line: str) -> None:
        self._bound(int(line.split()[1]) if line.startswith("Optimum") else self.upper, at_root=False)


def _require_room(network: Network) -> None:
    if not hasattr(os, "fork"):
        raise Unsupported("the back end toulbar2 runs on Linux and macOS; cpsat, highs and scip take cost tables too")
    pairs = np.unique(np.sort(network.pairs), axis=0)
    needed, free = _BYTES_AN_ENTRY * int(network.sizes[pairs].prod(axis=1).sum()), psutil.virtual_memory().available
    if needed > free:
        raise Unsupported(
            f"toulbar2 stores each pair's table in full, which takes {needed / 1e9:.1f} GB here, and "
            f"{free / 1e9:.1f} GB are free. The method lns fits"
        )
