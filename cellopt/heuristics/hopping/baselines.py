"""The plans that the thesis compares with: no hopping, cyclic hopping and random hopping."""

import numpy as np

from cellopt.engine.run import Run
from cellopt.errors import InputError
from cellopt.heuristics.hopping.allocation import guarded, static_channels, within
from cellopt.models.fap import UNASSIGNED, Network
from cellopt.models.hopping import Hopping
from cellopt.models.hopping.gsm import CYCLIC
from cellopt.models.hopping.plan import Allocation, Plan, static_plan


def static(run: Run[Hopping]) -> None:
    instance, network = run.instance, guarded(run.instance, hopping=False)
    channel = static_channels(run, within(network, instance.given) if instance.given else network)
    if channel is not None:
        offer_or_explain(run, static_plan(instance.network, channel))


def cyclic(run: Run[Hopping]) -> None:
    if CYCLIC not in run.instance.settings.hsns:
        raise InputError("cyclic hopping is HSN 0, which the setting hsns leaves out")
    offer_or_explain(run, drawn_plan(run.instance.network, run.instance.allocation, (CYCLIC,), run.rng()))


def random(run: Run[Hopping]) -> None:
    instance = run.instance
    offer_or_explain(run, drawn_plan(instance.network, instance.allocation, random_hsns(instance), run.rng()))


def random_hsns(instance: Hopping) -> tuple[int, ...]:
    return tuple(hsn for hsn in instance.settings.hsns if hsn != CYCLIC) or (CYCLIC,)


def drawn_plan(network: Network, allocation: Allocation, hsns: tuple[int, ...], rng: np.random.Generator) -> Plan:
    """Each cell draws one of these HSNs, and distinct MAIOs."""
    hops, maio = allocation.hops(network), np.full(len(network.cell_of), UNASSIGNED)
    draws = [rng.permutation(length)[:count] for length, count in zip(allocation.length, allocation.hoppers(network))]
    maio[hops] = np.concatenate(draws)
    return Plan(allocation, np.where(allocation.length > 0, rng.choice(hsns, len(network.cells)), UNASSIGNED), maio)


def offer_or_explain(run: Run[Hopping], plan: Plan) -> None:
    verdict = run.offer(plan)
    if not verdict.feasible:
        run.note(f"the plan breaks {len(verdict.violations)} rules, such as {verdict.violations[0]}")
