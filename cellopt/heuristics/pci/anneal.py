"""Simulated annealing in ever longer passes: on the residues where PCIs are plenty, and jointly where they are not."""

import time

import numpy as np

from cellopt.engine.run import Run
from cellopt.heuristics.pci.cooling import cool, temperatures
from cellopt.heuristics.pci.lift import mend, offer_lifted
from cellopt.heuristics.pci.ruled import fines_at
from cellopt.heuristics.pci.tables import State, Tables
from cellopt.heuristics.pci.ties import SETTLING_SHARE, settle
from cellopt.models.pci import UNASSIGNED, Network, Plan

_QUENCH, _FIRST_PASS, _GROWTH = 12, 40, 8
# A small network gains more from many passes than from a long one.
_SWEEPS_A_UNIT, _SHORTEST_LIMIT = 200, 50_000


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


def search(run: Run[Network], tables: Tables, longest: int | None = None) -> None:
    """Anneal on every thread until the run ends, or until a pass would have more than `longest` sweeps."""
    if run.plan is None:
        construct(run, tables, run.start)
    if tables.units:
        run.on_each_thread(lambda thread: _passes(thread, tables, longest))


def _passes(run: Run[Network], tables: Tables, longest: int | None) -> None:
    network, rng = run.instance, run.rng()
    state = None if run.stopped else mend(run, tables, run.plan or run.start, rng)
    if state is None:
        return
    joint, labels = tables.joint, state.label
    # Where half the PCIs are classes of their own, or few cells may change, residues alone say little.
    plenty = len(tables.moduli) > 0 and 2 * joint.period <= len(network.pcis) and network.max_changes is None
    probe = tables.state(labels, rng)
    cool(run, tables.residues if plenty else joint, probe, 1.0, 1.0, _QUENCH)
    hot, cold = temperatures(tables.residues if plenty else joint, probe)
    sweeps, done, pace, limit = _FIRST_PASS, 0, 0.0, max(_SWEEPS_A_UNIT * tables.units, _SHORTEST_LIMIT)
    while run.progress(done) < 1 and (longest is None or sweeps <= longest):
        began = time.monotonic()
        left = run.remaining / (pace + 1e-12) if run.iterations is None else run.iterations - done
        length = sweeps if left > 2.5 * sweeps else max(int(left), 1)
        run.announce(f"anneal: {length:,} sweeps on {'residues' if plenty else 'PCIs'}")
        state = (None if plenty else _afresh(run, tables, rng)) or tables.state(labels, rng)
        fines = None if plenty else fines_at(tables, state)
        best = cool(run, tables.residues if plenty else joint, state, hot, cold, length, fines)
        pace = (time.monotonic() - began) / length
        if plenty and best is not None:
            best, plenty = offer_lifted(run, tables, best, rng)
            if not plenty:
                state = tables.state(labels if best is None else best, rng)
                cool(run, joint, state, 1.0, 1.0, _QUENCH)
                (hot, cold), pace = temperatures(joint, state), 0.0
        elif best is not None:
            run.offer(tables.plan(best))
        labels = labels if best is None else best
        sweeps, done = min(sweeps * _GROWTH, limit) if pace else sweeps, done + length


def _afresh(run: Run[Network], tables: Tables, rng: np.random.Generator) -> State | None:
    """Half the time, a random start: under tight rules, chains may not lead from one plan to every other."""
    if run.instance.max_changes is not None or rng.random() < 0.5:
        return None
    return mend(run.share(0.02), tables, Plan(np.full(len(tables.order), UNASSIGNED)), rng)
