"""The default method, and the default bound."""

from functools import partial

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
_LINKS_FOR_A_SEARCH = 2_000


def auto(run: Run[Network]) -> None:
    """Bound and search without a solver. Then solve the whole model if there is time, and else parts of it."""
    links = len(run.instance.link_cost)
    whole, prices = _whole_model_pays(run), lagrange(run.share(0.1, seconds=0.02 + links / 10_000))
    search = partial(anneal, prices=prices)
    model = native if run.backend == "cpsat" and not run.instance.unsplit else chain
    if whole or model is native:
        # A solver gains little from a second thread. On a lone one, the search goes first for as long as it pays.
        search(run.share(0.1 if run.threads > 1 else 0.5, seconds=0.02 + links / 5_000 + (links / 10_000) ** 2))
        if run.threads > 1 and links > _LINKS_FOR_A_SEARCH:
            run.alongside(search, partial(solve_exactly, formulation=model), 1.0)
        else:
            solve_exactly(run, model)
    else:
        search(run.share(0.5 if run.instance.settings.best_server else 0.9))
        if not run.stopped:
            lns(run, NEIGHBOURHOODS)


def best_bound(run: Run[Network]) -> None:
    if _whole_model_pays(run):
        auto(run)
    else:
        anneal(run.share(0.1), lagrange(run.share(0.7)))


def _whole_model_pays(run: Run[Network]) -> bool:
    affordable = max(min(run.remaining, 600) * _NONZEROS_A_SECOND, 30_000)
    return chain.fits(run.instance, int(min(run.max_nonzeros, affordable)))
