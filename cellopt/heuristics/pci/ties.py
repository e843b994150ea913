"""Among equally good plans, the one with the fewest shuffles and changes."""

from dataclasses import replace

import numpy as np

from cellopt.engine.exact import solve_exactly
from cellopt.engine.run import Run
from cellopt.formulations.pci.fewest_changes import Ties, fewest_changes
from cellopt.formulations.pci.native import native
from cellopt.heuristics.pci.cooling import cool, temperatures
from cellopt.heuristics.pci.lift import offer_lifted
from cellopt.heuristics.pci.renaming import rename_pcis
from cellopt.heuristics.pci.ruled import fines_at
from cellopt.heuristics.pci.tables import CHANGE, SHUFFLE, Graph, State, Tables
from cellopt.models.pci import Network, Plan

SETTLING_SHARE = 0.04
_REHEATS, _ROUNDS, _SWEEPS = 60, 3, 2_000
_SMALL, _EXACT_SECONDS = 20_000, 3.0


def settle(run: Run[Network], tables: Tables | None = None) -> None:
    """Rename, walk the plateau of equal objective, and on a small closed instance solve for the fewest."""
    network, proved = run.instance, run.closed
    # A closed gap stops a run, and this work comes after it.
    run = replace(run, gap=-1.0).share(0.7, seconds=10)
    if run.plan is None or not any(_tiebreak(run)):
        return
    run.announce("fewest changes")
    tables, rng = tables or Tables(network), run.rng()
    _lean_on_live_classes(run.share(0.5), tables, rng)
    for left in range(_ROUNDS, 0, -1):
        before = _tiebreak(run)
        run.offer(on_the_plateau(run.share(1 / left), tables, run.plan, rng))
        if run.stopped:
            return
        if _tiebreak(run) == before:
            break
    if proved and any(_tiebreak(run)) and native.fits(network, _SMALL):
        stage = run.share(seconds=_EXACT_SECONDS, gap=0.0, backend=None, options={})
        exact = stage.on(Ties(network.name, network, run.objective, added_rules=network.added_rules), run.plan)
        solve_exactly(exact, fewest_changes)
        run.offer(exact.plan)


def on_the_plateau(run: Run[Network], tables: Tables, plan: Plan, rng: np.random.Generator) -> Plan:
    """A plan that costs no more, with fewer shuffles and changes."""
    renamed = rename_pcis(run.instance, plan)
    state = _state(renamed if run.offer(renamed).feasible else plan, tables, rng)
    hot = (SHUFFLE if run.instance.shuffles else CHANGE) / 2
    best = cool(run, tables.ties, state, hot, CHANGE / 8, _SWEEPS, fines_at(tables, state))
    return plan if best is None else tables.plan(best)


def favour_live_classes(graph: Graph, state: State, reward: float) -> None:
    live = np.flatnonzero(graph.old >= 0)
    state.table[live, graph.column[graph.old[live], -1]] -= int(reward)


def _lean_on_live_classes(run: Run[Network], tables: Tables, rng: np.random.Generator) -> None:
    """Equal optima lie apart, so the residues are annealed again with a slight reward for each cell's live class."""
    graph = tables.residues
    if not len(tables.moduli) or run.instance.max_changes is not None:
        return
    hot, cold = temperatures(graph, _state(run.plan, tables, rng))
    for heat in np.resize([0.4, 0.6, 1.0], min(tables.units, _REHEATS)):
        state = _state(run.plan, tables, rng)
        favour_live_classes(graph, state, cold / 4)
        if run.stopped or (best := cool(run, graph, state, max(heat * hot, cold), cold, _SWEEPS)) is None:
            return
        _, lossless = offer_lifted(run, tables, best, rng)
        if not lossless:
            return


def _state(plan: Plan, tables: Tables, rng: np.random.Generator) -> State:
    return tables.state(plan.pci[tables.order] - tables.shift, rng)


def _tiebreak(run: Run[Network]) -> tuple[float, ...]:
    assert run.board.evaluation
    return run.board.evaluation.tiebreak
