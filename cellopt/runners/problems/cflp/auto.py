"""The default method, and the default bound."""

from cellopt.bounds.cflp.lagrange import lagrange
from cellopt.engine.exact import solve_exactly
from cellopt.engine.lns import lns
from cellopt.engine.run import Run
from cellopt.formulations.cflp.chain import chain
from cellopt.formulations.cflp.native import native
from cellopt.heuristics.cflp.anneal import anneal
from cellopt.heuristics.cflp.neighbourhoods import NEIGHBOURHOODS
from cellopt.models.cflp import Network

# About how many non-zeros a solver can take through the root node for each second that it has.
_NONZEROS_A_SECOND = 4_000


def auto(run: Run[Network]) -> None:
    """Search and bound without a solver, then solve the whole model if there is time, and else parts of it."""
    links = len(run.instance.link_cost)
    whole = _whole_model_pays(run)
    anneal(run.share(0.1 if whole else 0.3, seconds=0.02 + links / 5_000))
    lagrange(run.share(0.1 if whole else 0.3, seconds=0.02 + links / 10_000))
    if run.backend == "cpsat" and not run.instance.unsplit:
        solve_exactly(run, native)
    elif whole:
        solve_exactly(run, chain)
    elif not run.stopped:
        lns(run, NEIGHBOURHOODS)


def best_bound(run: Run[Network]) -> None:
    if _whole_model_pays(run):
        auto(run)
    else:
        anneal(run.share(0.1))
        lagrange(run.share())


def _whole_model_pays(run: Run[Network]) -> bool:
    affordable = max(min(run.remaining, 600) * _NONZEROS_A_SECOND, 30_000)
    return chain.fits(run.instance, int(min(run.max_nonzeros, affordable)))
