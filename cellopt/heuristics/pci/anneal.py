"""Simulated annealing: on the residues where PCIs are plenty, and jointly where they are not."""

import math
from dataclasses import replace

import numpy as np

from cellopt.engine import search as driver
from cellopt.engine.run import Run
from cellopt.heuristics.pci.cooling import Pass, cool, sweeps_a_call, temperatures
from cellopt.heuristics.pci.lift import mend, offer_lifted
from cellopt.heuristics.pci.ruled import fines_at
from cellopt.heuristics.pci.tables import Graph, State, Tables
from cellopt.heuristics.pci.ties import SETTLING_SHARE, favour_live_classes, on_the_plateau, settle
from cellopt.models.base import Ints
from cellopt.models.pci import UNASSIGNED, Network, Plan

_QUENCH = 12
# For keeping the live class, in units of the last temperature.
_LIVE_REWARDS = (0.0, 0.1, 0.25, 0.5)
# A small network gains more from many passes than from a long one.
_SWEEPS_A_UNIT = 200
_SHORTEST_LIMIT = 50_000


def anneal(run: Run[Network]) -> None:
    """An iteration is a sweep: one proposal for each free cell, or for each site that takes a run of PCIs."""
    tables = Tables(run.instance)
    search(run.share(1 - SETTLING_SHARE), tables)
    settle(run, tables)


def construct(run: Run[Network], tables: Tables, plan: Plan | None = None) -> None:
    """Offer a plan near this one, or the live one, that meets the rules."""
    network, rng = run.instance, run.rng()
    if not tables.units:
        run.offer(Plan(network.old))
        return
    state = mend(run, tables, plan, rng)
    if state is None or run.offer(tables.plan(state.label)).feasible:
        return
    # Only the budget or a user's rule is broken. Its price rises until it is met.
    hot, cold = temperatures(tables.joint, state)
    if (best := cool(run, tables.joint, state, hot, cold, 300, fines_at(tables, state))) is not None:
        run.offer(tables.plan(best))


def search(run: Run[Network], tables: Tables, sweeps: int | None = None) -> None:
    """Anneal on every thread until the run ends, or has made so many sweeps."""
    if run.plan is None:
        construct(run, tables, run.start)
    if not tables.units or run.stopped or (state := mend(run, tables, run.plan or run.start, run.rng())) is None:
        return
    run.announce("anneal")
    limited = replace(run, iterations=min(sweeps, run.iterations or sweeps)) if sweeps else run
    driver.search(limited, lambda thread: _Passes(thread, tables, state.label))


class _Passes(driver.Walk):
    """Passes run on the residues for as long as these can be lifted to PCIs at no loss.

    Once fresh passes keep ending on the best objective, it is time to look among those plans for the fewest changes.
    """

    def __init__(self, run: Run[Network], tables: Tables, labels: Ints) -> None:
        network = run.instance
        self.run, self.tables, self.labels, self.rng = run, tables, labels.copy(), run.rng()
        self.record, self.repeats = math.inf, 0
        self.longest = max(_SWEEPS_A_UNIT * tables.units, _SHORTEST_LIMIT)
        # Where half the PCIs are classes of their own, or few cells may change, residues alone say little.
        plenty = len(tables.moduli) and 2 * tables.joint.period <= len(network.pcis) and network.max_changes is None
        self._work_on(tables.residues if plenty else tables.joint)

    def begin(self, plan: Plan | None, heat: float) -> None:
        tables, joint = self.tables, self.graph is self.tables.joint
        labels = self.labels if plan is None else plan.pci[tables.order] - tables.shift
        state = (self._at_random() if joint and plan is None else None) or tables.state(labels, self.rng)
        self.fresh = plan is None
        if self.repeats and len(tables.moduli) and self.run.instance.max_changes is None:
            favour_live_classes(self.graph, state, self.cold * self.rng.choice(_LIVE_REWARDS))
        hot, fines = self.cold * (self.hot / self.cold) ** heat, fines_at(tables, state) if joint else None
        self._pass = Pass(self.run, self.graph, state, hot, self.cold, fines)

    def advance(self, steps: int, progress: float) -> None:
        self._pass.advance(steps, progress)

    def best(self) -> Plan | None:
        labels = self._pass.labels
        return None if labels is None or self.graph is not self.tables.joint else self.tables.plan(labels)

    def finish(self) -> Plan | None:
        labels, lossless = self._pass.labels, True
        if labels is not None and self.graph is not self.tables.joint:
            labels, lossless = offer_lifted(self.run, self.tables, labels, self.rng)
        self.labels = self.labels if labels is None else labels
        if not lossless:
            self._work_on(self.tables.joint)
        if labels is None:
            return None
        verdict = self.run.offer(plan := self.tables.plan(labels))
        if not verdict.feasible or verdict.objective > self.run.objective:
            return plan
        self.repeats = self.repeats + self.fresh if verdict.objective == self.record else 0
        self.record = verdict.objective
        if self.repeats and any(verdict.tiebreak) and self.run.iterations is None:
            return on_the_plateau(self.run, self.tables, plan, self.rng)
        return plan

    def _work_on(self, graph: Graph) -> None:
        probe = self.tables.state(self.labels, self.rng)
        cool(self.run, graph, probe, 1.0, 1.0, _QUENCH)
        self.graph, self.batch, (self.hot, self.cold) = graph, sweeps_a_call(graph), temperatures(graph, probe)

    def _at_random(self) -> State | None:
        """Half the time, a random start: under tight rules, chains may not lead from one plan to every other."""
        if self.run.instance.max_changes is not None or self.rng.random() < 0.5:
            return None
        return mend(self.run.share(0.02), self.tables, Plan(np.full(len(self.tables.order), UNASSIGNED)), self.rng)
