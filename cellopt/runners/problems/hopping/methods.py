from dataclasses import replace
from functools import partial

from cellopt.formulations.base import Formulation
from cellopt.formulations.hopping.linear import linear
from cellopt.formulations.hopping.native import native
from cellopt.heuristics.hopping import baselines
from cellopt.heuristics.hopping.allocation import pin, prepare, with_allocation
from cellopt.heuristics.hopping.anneal import anneal
from cellopt.heuristics.hopping.greedy import greedy, multistart
from cellopt.heuristics.hopping.neighbourhoods import NEIGHBOURHOODS, items
from cellopt.heuristics.hopping.sequences import sequences
from cellopt.instances.hopping.pieces import with_spectrum
from cellopt.instances.pieces import eased
from cellopt.models.hopping import Hopping
from cellopt.runners.extending import formulation, heuristic
from cellopt.runners.problems.fap.tighten import spectrum_share
from cellopt.runners.problems.hopping.auto import auto, best_bound
from cellopt.runners.registry import add_hooks


def _tighten(part: Hopping, whole: Hopping, ease: float) -> Hopping:
    """The spectrum at which static plans are as tight as in the whole."""
    return with_spectrum(part, eased(spectrum_share(part.network, whole.network), ease))


def _standalone(model: Formulation) -> Formulation:
    """`formulate` and `export` have no run to prepare an allocation, so the model sees to one itself."""
    build, size = model.build, model.size
    assert size is not None
    return replace(
        model,
        build=lambda instance: build(with_allocation(instance)),
        size=lambda instance: size(with_allocation(instance)),
    )


add_hooks(
    "hopping",
    tighten=_tighten,
    neighbourhoods=NEIGHBOURHOODS,
    items=items,
    best_bound=best_bound,
    prepare=prepare,
    pin=pin,
)

for model in (_standalone(linear), _standalone(native)):
    formulation("hopping", model.name)(model)

search = partial(heuristic, "hopping", knows_rules=False)
search("static", summary="baseline: no hopping", knows_rules=True)(baselines.static)
search("cyclic", summary="baseline: HSN 0, with random MAIOs")(baselines.cyclic)
search("random", summary="baseline: random HSNs and MAIOs")(baselines.random)
search("sequences", summary="the thesis's optimised sequences, in place of GSM's generator (4.3.2)", knows_rules=True)(
    sequences
)
search("greedy", summary="the thesis's HSN and MAIO procedure (4.3.3)")(greedy)
search("multistart", summary="that procedure, from new orders until the time is up")(multistart)
search("anneal", summary="simulated annealing of HSNs and MAIOs on every thread", knows_rules=True)(anneal)
search(
    "auto",
    summary="anneal the lists and MAIOs together, then the HSNs; an exact model where one fits",
    knows_rules=True,
)(auto)
