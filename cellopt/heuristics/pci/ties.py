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
from cellopt.heuristics.pci.tables import CHANGE, SHUFFLE, State, Tables
from cellopt.models.pci import Network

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
    hot = (SHUFFLE if network.shuffles else CHANGE) / 2
    for left in range(_ROUNDS, 0, -1):
        before, stage = _tiebreak(run), run.share(1 / left)
        run.offer(rename_pcis(network, run.plan))
        if run.stopped:
            return
        state = _state(run, tables, rng)
        if (best := cool(stage, tables.ties, state, hot, CHANGE / 8, _SWEEPS, fines_at(tables, state))) is not None:
            run.offer(tables.plan(best))
        if _tiebreak(run) == before:
            break
    if proved and any(_tiebreak(run)) and native.fits(network, _SMALL):
        stage = run.share(seconds=_EXACT_SECONDS, gap=0.0, backend=None, options={})
        exact = stage.on(Ties(network.name, network, run.objective, added_rules=network.added_rules), run.plan)
        solve_exactly(exact, fewest_changes)
        run.offer(exact.plan)


def _lean_on_live_classes(run: Run[Network], tables: Tables, rng: np.random.Generator) -> None:
    """Equal optima lie apart, so the residues are annealed again with a slight reward for each cell's live class."""
    graph = tables.residues
    if not len(tables.moduli) or run.instance.max_changes is not None:
        return
    live = np.flatnonzero(graph.old >= 0)
    hot, cold = temperatures(graph, _state(run, tables, rng))
    for heat in np.resize([0.4, 0.6, 1.0], min(tables.units, _REHEATS)):
        state = _state(run, tables, rng)
        state.table[live, graph.column[graph.old[live], -1]] -= int(cold / 4)
        if run.stopped or (best := cool(run, graph, state, max(heat * hot, cold), cold, _SWEEPS)) is None:
            return
        _, lossless = offer_lifted(run, tables, best, rng)
        if not lossless:
            return


def _state(run: Run[Network], tables: Tables, rng: np.random.Generator) -> State:
    return tables.state(run.plan.pci[tables.order] - tables.shift, rng)


def _tiebreak(run: Run[Network]) -> tuple[float, ...]:
    assert run.board.evaluation
    return run.board.evaluation.tiebreak
