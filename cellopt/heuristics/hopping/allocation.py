"""The first stage of every method: a static plan, and the mobile allocation that section 4.3.1 grows from it."""

import math
import time
from dataclasses import replace

import numpy as np

from cellopt.engine.board import Board
from cellopt.engine.clock import Clock
from cellopt.engine.run import Run
from cellopt.errors import InputError
from cellopt.formulations.hopping.structure import CAUSED, SUFFERED, neighbours_of, starts
from cellopt.heuristics.fap.anneal import anneal
from cellopt.heuristics.fap.feasibility import find_plan
from cellopt.heuristics.hopping.lists import lists_of, open_columns, room_of
from cellopt.models import fap
from cellopt.models.base import Ints
from cellopt.models.fap import BCCH, TCH, UNASSIGNED, Network
from cellopt.models.hopping import Allocation, Hopping
from cellopt.models.hopping.gsm import LONGEST_LIST
from cellopt.models.hopping.separations import with_separations

_STATIC_SHARE, _STATIC_SECONDS_A_TRX = 0.25, 0.02
_ATTEMPTS, _EXACT_SECONDS = 6, 10.0
_SWEEPS_OUTSIDE_A_RUN = 2000


def prepare(run: Run[Hopping], method: str) -> Run[Hopping] | None:
    """The run with an allocation: the user's, or one that is grown here."""
    instance = run.instance
    if method == "sequences" and instance.settings.synchronisation != "full":
        raise InputError("optimised sequences need synchronisation=full")
    if run.start is not None and not instance.can_answer(run.start):
        run = replace(run, start=None)
    if instance.given or method == "static":
        return run
    network = guarded(instance, hopping=True)
    static = static_channels(run, network)
    if static is None:
        return None
    run.announce("mobile allocation")
    draft = grow(network, baseband(network, static), instance.settings.growth)
    hoppers = draft.hoppers(instance.network)
    if short := int(((hoppers > 0) & (draft.length < hoppers + instance.settings.growth)).sum()):
        run.note(
            f"{short} of {(hoppers > 0).sum()} lists are shorter than asked: the separations left no more channels"
        )
    return run.share(instance=replace(instance, draft=draft))


def with_allocation(instance: Hopping) -> Hopping:
    """The instance with a mobile allocation, for a model that is built outside a run. It is the same each time."""
    if instance.given or instance.draft:
        return instance
    ready = prepare(brief_run(instance), "")
    if ready is None:
        raise InputError(f"{instance.name}: no static plan was found to grow an allocation from; set allocation=PLAN")
    return ready.instance


def pin(instance: Hopping) -> Hopping:
    """The instance on the allocation of `with_allocation`, which no method may then change."""
    if instance.given:
        return instance
    try:
        return replace(instance, given=with_allocation(instance).allocation, pinned=True)
    except InputError:
        # There is no static plan, and each run will say so.
        return instance


def brief_run(instance: Hopping) -> Run[Hopping]:
    now = time.monotonic()
    return Run(instance, Board(instance, now), Clock(), now, math.inf, iterations=_SWEEPS_OUTSIDE_A_RUN)


def static_channels(run: Run[Hopping], network: Network) -> Ints | None:
    """The user's static plan if it is feasible on this network, and otherwise the best that `fap` finds."""
    given = run.instance.static
    start = None if given is None else fap.Plan(given)
    if start is not None and network.evaluate(start).feasible:
        return given
    seconds = _STATIC_SECONDS_A_TRX * len(network.cell_of)
    for attempt in range(0 if network.evident_conflict() else _ATTEMPTS):
        run.announce("static plan")
        share = 1.0 if attempt == _ATTEMPTS - 1 else _STATIC_SHARE * (1 + attempt / 2)
        stage = run.share(share, seconds=seconds * 2**attempt, seed=run.seed + attempt).on(network, start)
        anneal(stage)
        if stage.plan is not None:
            return stage.plan.channel
        if run.stopped:
            break
        if attempt == 1:
            # Annealing can miss the few plans of a tight network, and cannot tell that there are none.
            exact = run.share(_STATIC_SHARE, seconds=_EXACT_SECONDS).on(network)
            if not find_plan(exact):
                run.note("no static plan keeps the separations, so there is none to start from")
                return None
            start = exact.plan or start
    run.note("no static plan was found that keeps the separations; give more time, or one from fap as the start")
    return None


def guarded(instance: Hopping, *, hopping: bool) -> Network:
    """The network, with a separation wherever a hit would break (4.1) under any HSNs and MAIOs.

    A TCH that hops on n channels meets a BCCH for about 1/n of the time. The static plan's n is the least.
    """
    network, relations = instance.network, instance.network.interference
    share = np.ones((len(relations.cell), 2, 2))
    if hopping:
        share[:, TCH, BCCH], share[:, BCCH, TCH] = (
            1 / np.maximum(network.demand[cell] - 1, 1) for cell in (relations.cell, relations.neighbour)
        )
        share[:, TCH, TCH] = 0
    most_co, most_adjacent = instance.settings.thresholds
    gap = np.where(share * relations.adjacent[:, None, None] > most_adjacent, 2, 0)
    gap = np.maximum(gap, share * relations.co[:, None, None] > most_co)
    return with_separations(network, relations.cell, relations.neighbour, gap, "separation") if gap.any() else network


def within(network: Network, allocation: Allocation) -> Network:
    """The network whose static plans take their channels from an allocation."""
    blocked = network.blocked.copy()
    hops, listed = allocation.hops(network), (allocation.lists[:, :, None] == network.channels).any(axis=1)
    blocked[:, TCH] |= ~listed
    rows = np.flatnonzero(~hops)
    blocked[
        network.cell_of[rows], network.role_of[rows], np.searchsorted(network.channels, allocation.steady[rows])
    ] = False
    return replace(network, blocked=blocked, fixed=allocation.steady)


def baseband(network: Network, static: Ints) -> Allocation:
    """Step 1: each cell's TCHs hop on the channels that they had. A fixed TRX does not hop."""
    hops = (network.role_of == TCH) & (network.fixed == UNASSIGNED)
    cell = network.cell_of[hops]
    first = starts(cell, len(network.cells))
    lists = np.full((len(network.cells), max(1, np.diff(first).max())), UNASSIGNED)
    lists[cell, np.arange(len(cell)) - first[cell]] = static[hops][np.lexsort((static[hops], cell))]
    return Allocation(np.where(hops, UNASSIGNED, static), lists, static)


def grow(network: Network, allocation: Allocation, passes: int) -> Allocation:
    """Steps 2 to 4: in each pass the worst cell next takes the channel that leaves the worst cell best off.

    Most channels leave the network's worst cell as it is, so the least added interference breaks ties. A cell with
    no allowed channel sits out the pass (step 4.4), and keeps a shorter list.
    """
    neighbours, room, lists = (
        neighbours_of(network),
        room_of(network, allocation),
        lists_of(network, allocation, passes),
    )
    beside = (np.abs(network.channels[:, None] - network.channels) == 1).astype(float)
    use = np.zeros((len(network.cells), len(network.channels)))
    np.maximum.at(use, network.cell_of, allocation.spans(network, network.channels))
    near = use @ beside

    def impact(cell: int) -> tuple[Ints, np.ndarray]:
        """The neighbours, and cost[SUFFERED or CAUSED, neighbour, channel] if the cell held the channel."""
        rows = slice(neighbours.start[cell], neighbours.start[cell + 1])
        other, weight = neighbours.other[rows], neighbours.weight[rows].T[..., None]
        return other, weight[:, 0] * use[other] + weight[:, 1] * near[other]

    level = np.array([impact(cell)[1][SUFFERED].sum(axis=0) @ use[cell] for cell in range(len(use))])
    for _ in range(passes):
        waiting = (room.hoppers > 0) & (lists.length < LONGEST_LIST)
        while waiting.any():
            cell = int(np.where(waiting, level, -1).argmax())
            waiting[cell] = False
            columns = np.flatnonzero(open_columns(room, lists, cell))
            if not len(columns):
                continue
            other, cost = impact(cell)
            suffered, caused = cost[SUFFERED][:, columns].sum(axis=0), cost[CAUSED][:, columns]
            worst = np.maximum(level[cell] + suffered, (level[other, None] + caused).max(axis=0, initial=level.max()))
            best = np.lexsort((suffered + caused.sum(axis=0), worst))[0]
            level[cell] += suffered[best]
            level[other] += caused[:, best]
            lists.column[cell, lists.length[cell]] = columns[best]
            lists.length[cell] += 1
            use[cell, columns[best]] = 1
            near[cell] += beside[columns[best]]
    return lists.allocation(network, allocation)
