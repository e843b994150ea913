"""Optimised hopping (section 4.3.2): explicit sequences, built greedily frame by frame."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellopt.engine.run import Run
from cellopt.formulations.hopping.structure import CAUSED, SUFFERED, Neighbours, neighbours_of, starts
from cellopt.heuristics.hopping.allocation import static_channels, within
from cellopt.heuristics.hopping.baselines import offer_or_explain
from cellopt.kernels import kernel
from cellopt.models import fap
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.fap import UNASSIGNED, Network
from cellopt.models.hopping import Hopping
from cellopt.models.hopping.plan import Allocation, Plan, sequence_plan

# Far enough from every channel that no rule or relation reaches it.
_SILENT = -(10**9)


class _Scene(NamedTuple):
    """TRX i is separated from rules[rule_start[i]:rule_start[i + 1]], rows of (TRX, gap)."""

    cell_of: Ints
    first_trx: Ints
    hops: Bools
    lists: Ints
    static: Ints
    rule_start: Ints
    rules: Ints


def sequences(run: Run[Hopping]) -> None:
    instance, allocation = run.instance, run.instance.allocation
    network, static = within(instance.network, allocation), allocation.origin
    if static is None or not network.evaluate(fap.Plan(static)).feasible:
        static = static_channels(run, network)
    if static is None:
        return
    run.announce("sequences")
    plan, dead_ends = build_sequences(
        instance.network, allocation, static, instance.settings.horizon, lambda: run.stopped
    )
    assert plan.sequence is not None
    choices = allocation.length[network.cell_of][allocation.hops(network)]
    run.count(*plan.sequence.shape[1] * np.array([1, choices.sum(), len(choices)]))
    if plan.sequence.shape[1] < instance.settings.horizon:
        run.note(f"the run ended early, so the sequences repeat after {plan.sequence.shape[1]} frames")
    if dead_ends:
        run.note(f"{dead_ends:,} times a TRX had no allowed channel, and went back to the static plan for a frame")
    offer_or_explain(run, plan)


def build_sequences(
    network: Network, allocation: Allocation, static: Ints, horizon: int, stopped: Callable[[], bool] = lambda: False
) -> tuple[Plan, int]:
    """The plan, and its count of dead ends. `static` is a feasible plan on the allocation's channels."""
    i, j, gap, _ = network.separated_trxs
    own = np.append(i, j)
    rules = np.column_stack([np.append(j, i), np.tile(gap, 2)])[np.argsort(own, kind="stable")]
    hops, rule_start = allocation.hops(network), starts(own, len(static))
    scene = _Scene(
        network.cell_of, network.first_trx, hops, allocation.lists, static.astype(np.int64), rule_start, rules
    )
    level, dead_ends = np.zeros(len(static)), 0
    frames: list[Ints] = []
    while not frames or (len(frames) < horizon and not stopped()):
        frames.append(np.full(len(static), _SILENT))
        dead_ends += _fill_frame(scene, neighbours_of(network), frames[-1], level)
    return sequence_plan(allocation, np.column_stack(frames)), dead_ends


@kernel
def _fill_frame(scene: _Scene, neighbours: Neighbours, channel: Ints, level: Floats) -> int:
    """Step 2. `level` is each TRX's cumulative interference.

    The thesis does not say what a TRX does when no channel is allowed. Here it takes its channel of the static
    plan, and so does each TRX that this displaces. The static plan is feasible, so that always ends well.
    """
    for trx in range(len(channel)):
        if not scene.hops[trx]:
            _tune(scene, neighbours, channel, level, trx, scene.static[trx])
    dead_ends, displaced = 0, np.empty(len(channel), dtype=np.int64)
    while True:
        trx, highest = -1, 0.0
        for other in range(len(channel)):
            highest = max(highest, level[other])
            if channel[other] == _SILENT and (trx < 0 or level[other] > level[trx]):
                trx = other
        if trx < 0:
            return dead_ends
        best = _best_channel(scene, neighbours, channel, level, trx, highest)
        if best != UNASSIGNED:
            _tune(scene, neighbours, channel, level, trx, best)
            continue
        dead_ends += 1
        displaced[0], count = trx, 1
        while count:
            count -= 1
            trx = displaced[count]
            for k in range(scene.rule_start[trx], scene.rule_start[trx + 1]):
                other = scene.rules[k, 0]
                if abs(channel[other] - scene.static[trx]) < scene.rules[k, 1]:
                    _tune(scene, neighbours, channel, level, other, np.int64(_SILENT))
                    displaced[count] = other
                    count += 1
            _tune(scene, neighbours, channel, level, trx, scene.static[trx])


@kernel
def _best_channel(scene: _Scene, neighbours: Neighbours, channel: Ints, level: Floats, trx: int, highest: float) -> int:
    """Step 2.4: the least level for the network's worst TRX, and among equals the least added interference."""
    cell, best, record = scene.cell_of[trx], UNASSIGNED, (np.inf, np.inf)
    for candidate in scene.lists[cell]:
        allowed = candidate != UNASSIGNED
        for k in range(scene.rule_start[trx], scene.rule_start[trx + 1]):
            allowed &= abs(channel[scene.rules[k, 0]] - candidate) >= scene.rules[k, 1]
        if not allowed:
            continue
        worst, suffered, caused = highest, 0.0, 0.0
        for k in range(neighbours.start[cell], neighbours.start[cell + 1]):
            for other in range(scene.first_trx[neighbours.other[k]], scene.first_trx[neighbours.other[k] + 1]):
                distance = abs(channel[other] - candidate)
                if distance < 2:
                    suffered += neighbours.weight[k, distance, SUFFERED]
                    caused += neighbours.weight[k, distance, CAUSED]
                    worst = max(worst, level[other] + neighbours.weight[k, distance, CAUSED])
        outcome = (max(worst, level[trx] + suffered), suffered + caused)
        if outcome < record:
            best, record = candidate, outcome
    return best


@kernel
def _tune(scene: _Scene, neighbours: Neighbours, channel: Ints, level: Floats, trx: int, target: int) -> None:
    """Put a silent TRX on a channel, or silence one."""
    at, sign = (channel[trx], -1.0) if target == _SILENT else (target, 1.0)
    cell = scene.cell_of[trx]
    for k in range(neighbours.start[cell], neighbours.start[cell + 1]):
        for other in range(scene.first_trx[neighbours.other[k]], scene.first_trx[neighbours.other[k] + 1]):
            distance = abs(channel[other] - at)
            if distance < 2:
                level[trx] += sign * neighbours.weight[k, distance, SUFFERED]
                level[other] += sign * neighbours.weight[k, distance, CAUSED]
    channel[trx] = target
