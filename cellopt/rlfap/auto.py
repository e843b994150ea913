"""The default method, and the default bound."""

from collections.abc import Callable
from functools import partial

from cellopt import Run
from cellopt.rlfap.anneal import anneal
from cellopt.rlfap.evolve import evolve
from cellopt.rlfap.network import Network
from cellopt.rlfap.proof import prove
from cellopt.rlfap.reduction import reduced

_TRIAL_SHARE = 0.08
_TRIAL_SECONDS_A_LINK = 0.005
# Annealing gains from every second. So it gets the thread of a bound that starts below this share of the plan.
_HOPEFUL = 0.3


def auto(run: Run[Network]) -> None:
    """the search that suits the network, with bounds and a solver alongside"""
    search = _better_search(run)
    if not run.stopped:
        run.alongside(search, partial(_prove_in_stages, hopeful=_HOPEFUL if search is anneal else 0.0), fraction=0.6)


def best_bound(run: Run[Network]) -> None:
    """A good plan rules out values and prunes trees, so a search runs alongside."""
    search = _better_search(run)
    if not run.stopped:
        run.alongside(search, prove, fraction=1.0)


def first_plan(run: Run[Network]) -> None:
    _better_search(run.share(0.5, threads=1))


def _better_search(run: Run[Network]) -> Callable[[Run[Network]], None]:
    """Try each for a moment. The moves that only `anneal` has are for lone links, so it needs many of those."""
    units, seconds = reduced(run.instance).units, _TRIAL_SECONDS_A_LINK * len(run.instance.links)
    evolve(run.share(_TRIAL_SHARE, seconds=seconds))
    to_beat = run.objective
    if (units.lead == units.mate).mean() > 0.5 and not run.stopped:
        anneal(run.share(_TRIAL_SHARE, seconds=seconds))
        if run.objective < to_beat or run.plan is None:
            return anneal
    return evolve


def _prove_in_stages(run: Run[Network], hopeful: float) -> None:
    prove(run.share(0.1))
    if not run.stopped and (run.plan is None or run.bound >= hopeful * run.objective):
        prove(run.share())
