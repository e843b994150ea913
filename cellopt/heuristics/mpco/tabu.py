"""The paper's construction, and its tabu search from both starts."""

from cellopt.engine.run import Run
from cellopt.formulations.mpco.covering import Covering
from cellopt.heuristics.mpco.relaxation import Relaxation
from cellopt.heuristics.mpco.search import Search, reduced_covering
from cellopt.models.mpco import Network, Plan


def greedy(run: Run[Network]) -> None:
    Search(run, reduced_covering(run)).construct()


def tabu(run: Run[Network]) -> None:
    covering = reduced_covering(run)
    start = run.plan
    run.on_each_thread(lambda thread: _search(thread, covering, start))


def tabu_from_lp(run: Run[Network]) -> None:
    """F2's LP is solved in its equal form, that of `cumulative`, in at most 80% of the time."""
    covering = reduced_covering(run)
    Search(run, covering).first_solution()
    relaxation = Relaxation(covering)
    relaxation.solve_lp(run.share(0.8), lambda plan: None)
    start = next(iter(relaxation.roundings), None)
    run.on_each_thread(lambda thread: _search(thread, covering, start))


def _search(run: Run[Network], covering: Covering, start: Plan | None) -> None:
    run.announce("tabu search")
    search = Search(run, covering)
    at = search.first_solution() if start is None else search.mend(start)
    search.tabu(at, run.instance.settings.tabu_rounds)
