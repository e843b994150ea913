"""The default method: generate rows, fix by reduced cost against a good plan, reduce again, and close the rest."""

import math
from dataclasses import replace

from cellopt.bounds.mpco.relaxation import Relaxation
from cellopt.engine.lns import lns
from cellopt.engine.ruled import relaxed
from cellopt.engine.run import Run
from cellopt.formulations.mpco.covering import Covering
from cellopt.formulations.mpco.rule_rows import rule_rows
from cellopt.heuristics.mpco.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.mpco.search import Search, reduced_covering
from cellopt.heuristics.mpco.tabu import search_from
from cellopt.models.mpco import Network
from cellopt.runners.auto import search_parts
from cellopt.runners.registry import problem_of

# Past this gap to the LP bound a proof is unlikely, and one thread is better spent on the plan first.
_WIDE_GAP = 0.01
# A covering with no more rows than this is handed to the solver whole.
_FEW_ROWS = 2_000
# The core doubles in each round, so that a few rounds reach the whole model.
_FIRST_WIDTH = 32


def auto(run: Run[Network]) -> None:
    if not rule_rows(run.instance):
        # Whatever rules there are, the cells' limits keep them.
        run = relaxed(run)
    covering = reduced_covering(run)
    Search(run, covering).construct()
    if run.threads == 1:
        _prove(run, covering, alone=True)
        if run.board.crashed:
            _polish(run.share(), covering, run.instance.settings.tabu_rounds)
        return
    helpers = replace(run, threads=run.threads - 1, seed=run.seed + 1)
    run.together(
        lambda: _prove(replace(run, threads=1), covering, alone=False),
        lambda: _improve(helpers, covering),
    )


def tabu_from_lp(run: Run[Network]) -> None:
    """F2's LP is solved in its equal form, that of `cumulative`, in at most 80% of the time."""
    covering = reduced_covering(run)
    Search(run, covering).first_solution()
    relaxation = Relaxation(covering)
    relaxation.solve_lp(run.share(0.8), lambda plan: None)
    start = next(iter(relaxation.roundings), None)
    run.on_each_thread(lambda thread: search_from(thread, covering, start))


def _improve(run: Run[Network], covering: Covering) -> None:
    _polish(run.share(0.2), covering, fruitless_rounds=5)
    if run.stopped:
        return
    if run.instance.added_rules:
        search_parts(run.share(), problem_of(run.instance), None)
    else:
        lns(run.share(), NEIGHBOURHOODS)


def _prove(run: Run[Network], covering: Covering, *, alone: bool) -> None:
    relaxation, search = Relaxation(covering), Search(run, covering)
    _polish(run.share(0.05), covering, fruitless_rounds=0)
    relaxation.solve_lp(run.share(0.6) if alone else run, search.mend)
    if run.instance.added_rules:
        # The searches know nothing of rules, so the first good plan comes from around the LP's solution.
        relaxation.solve_core(run.share(0.3, seconds=15), _FIRST_WIDTH // 4, search.mend)
    if alone and (run.board.gap or 0) > _WIDE_GAP:
        _improve(run.share(0.7, seconds=covering.row_count / 20), covering)
    else:
        _polish(run.share(0.1, seconds=3), covering, fruitless_rounds=1)
    _shrink(run, relaxation, search)
    unfinished, width = True, _FIRST_WIDTH
    while unfinished and not run.stopped:
        if relaxation.covering.row_count > _FEW_ROWS:
            relaxation.solve_core(run.share(0.2, seconds=15), width, search.mend)
            width = min(2 * width, len(covering.ladder.power))
        _shrink(run, relaxation, search)
        if relaxation.covering.row_count <= _FEW_ROWS:
            relaxation.take_all()
        # An iteration limit means nothing to a solver, which gets a unit of effort for each.
        unfinished = relaxation.solve_mip(run.share(seconds=run.iterations or math.inf), search.mend)


def _polish(run: Run[Network], covering: Covering, fruitless_rounds: int) -> None:
    run.announce("tabu search")
    search = Search(run, covering)
    search.tabu(search.first_solution(), fruitless_rounds)


def _shrink(run: Run[Network], relaxation: Relaxation, search: Search) -> None:
    """Fewer levels give other duals, which fix more."""
    while not run.stopped and relaxation.fix(run) < 0.9:
        relaxation.solve_lp(run, search.mend)
