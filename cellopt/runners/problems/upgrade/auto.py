"""The default method, which is also the best way to a bound."""

from cellopt.bounds.upgrade.prove import Prover
from cellopt.engine.ruled import relaxed
from cellopt.engine.run import Run
from cellopt.formulations.upgrade.outlook import Outlook
from cellopt.heuristics.upgrade.anneal import anneal, greedy
from cellopt.models.upgrade import Network


def auto(run: Run[Network]) -> None:
    """Construct, then prove, with annealing on the other threads or in turns on the only one."""
    run.announce("bounding every cell's load")
    bounding = run.share(0.2)
    outlook = Outlook(run.instance, stop=lambda: bounding.stopped)
    if outlook.conflict:
        run.prove_infeasible(outlook.conflict)
        return
    run.prove(float(run.instance.cost[run.instance.cheapest(outlook.possible)].sum()))
    # A construction that is cut short leaves nothing, and each search would begin it again.
    greedy(relaxed(run))
    if run.stopped:
        return
    prover = Prover(outlook)
    if run.threads > 1:
        run.alongside(anneal, prover.work, 1.0)
        return
    # A short proof comes first, since an easy instance needs no search.
    prover.work(run.share(0.05))
    for turn, (searching, proving) in enumerate(((0.1, 0.45), (0.25, 1.0))):
        if not run.stopped:
            anneal(run.share(searching, seed=run.seed + turn))
            prover.work(run.share(proving))
