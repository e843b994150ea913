"""The default method, and the default bound."""

from cellopt.backends.table import described
from cellopt.bounds.fap.infeasibility import decide_feasibility
from cellopt.bounds.fap.sdp import sdp
from cellopt.bounds.fap.windows.methods import Decomposition
from cellopt.engine.exact import bound_by_lp, solve_exactly
from cellopt.engine.run import Run
from cellopt.formulations.fap.clique import clique
from cellopt.formulations.fap.native import native
from cellopt.formulations.fap.tables import MOST_FOR_TREE_SEARCH, tables
from cellopt.heuristics.fap.anneal import anneal
from cellopt.heuristics.fap.dsatur import dsatur
from cellopt.models.fap import Network

# Past this many non-zeros, no back end gets beyond the root of `clique` in minutes.
_CLOSABLE = 60_000
# With more time, the semidefinite bound rises by about this factor more than the decomposition's does.
_SDP_RISE = 1.25
_MOST_TOULBAR2_SECONDS = 30


def auto(run: Run[Network]) -> None:
    """Construct, make sure of a feasible plan, then anneal with a bound alongside."""
    dsatur(run.share(0.1))
    if run.plan is None:
        anneal(run.share(0.05, seconds=2))
    if run.plan is None:
        decide_feasibility(run.share(0.2))
    if run.stopped:
        return
    if clique.fits(run.instance, min(_CLOSABLE, run.max_nonzeros)):
        anneal(run.share(0.1, seconds=_brief(run.instance)))
        run.alongside(anneal, _close, fraction=0.8)
    else:
        run.alongside(anneal, lambda side: best_certified_bound(side.share(0.5)), fraction=0.4)


def best_bound(run: Run[Network]) -> None:
    if clique.fits(run.instance, min(_CLOSABLE, run.max_nonzeros)):
        auto(run)
    else:
        best_certified_bound(run)


def best_certified_bound(run: Run[Network]) -> None:
    """Try both kinds of bound, and give the rest of the time to the one that promises more."""
    if clique.fits(run.instance, min(_CLOSABLE, run.max_nonzeros)):
        bound_by_lp(run.share(0.2, backend="highs", options={}), clique)
    pieces = Decomposition(run, "decompose")
    pieces.ascend(run.share(0.15))
    if _SDP_RISE * sdp(run.share(0.1)) > pieces.bound:
        sdp(run.share())
    pieces.ascend(run.share())


def _brief(network: Network) -> float:
    """The seconds for a first try, which a solver will soon outdo."""
    return 0.001 * len(network.cell_of) ** 1.5 + 0.02


def _close(run: Run[Network]) -> None:
    sdp(run.share(0.1, seconds=min(_brief(run.instance), 1)))
    if run.backend not in (None, "cpsat"):
        solve_exactly(run, clique)
    elif not run.stopped:
        # CP-SAT finishes first, but until then its bound is below the LP's.
        bound_by_lp(run.share(0.2, backend="highs", options={}), clique)
        by_tree = len(run.instance.cell_of) <= MOST_FOR_TREE_SEARCH
        if run.backend is None and by_tree and described("toulbar2").installed:
            # toulbar2 proves small networks sooner still, but has no bound to show if it fails.
            solve_exactly(run.share(0.3, seconds=_MOST_TOULBAR2_SECONDS, options={}), tables)
        solve_exactly(run, native)
