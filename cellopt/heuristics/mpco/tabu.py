"""The paper's construction, and its tabu search."""

from cellopt.engine.run import Run
from cellopt.formulations.mpco.covering import Covering
from cellopt.heuristics.mpco.search import Search, reduced_covering
from cellopt.models.mpco import Network, Plan


def greedy(run: Run[Network]) -> None:
    Search(run, reduced_covering(run)).construct()
    run.count(iterations=2, evaluations=2)


def tabu(run: Run[Network]) -> None:
    covering = reduced_covering(run)
    start = run.plan
    run.on_each_thread(lambda thread: search_from(thread, covering, start))


def search_from(run: Run[Network], covering: Covering, start: Plan | None) -> None:
    run.announce("tabu search")
    search = Search(run, covering)
    at = search.first_solution() if start is None else search.mend(start)
    search.tabu(at, run.instance.settings.tabu_rounds)
