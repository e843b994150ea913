"""The interference of a plan, frame by frame and in the long run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from cellopt.models.base import Floats, Ints
from cellopt.models.fap import UNASSIGNED, Network
from cellopt.models.hopping.gsm import CYCLIC, HYPERFRAME, SUPERFRAME, channel_index, index_shares
from cellopt.models.hopping.plan import Plan
from cellopt.models.hopping.settings import Settings

# Asynchronous cells hop at different moments, so their frames are observed in quarters.
_TICKS_A_FRAME = 4


def channels_at(network: Network, plan: Plan, frame: Ints) -> Ints:
    """channel[trx, t] when each cell is at frame[cell, t]. One row of frames stands for all cells."""
    allocation, cell = plan.allocation, network.cell_of
    if plan.sequence is not None:
        place = np.broadcast_to(frame, (len(network.cells), frame.shape[1]))[cell] % plan.sequence.shape[1]
        return np.take_along_axis(plan.sequence, place, axis=1)
    length, hops = np.maximum(allocation.length, 1)[:, None], allocation.hops(network)
    index = channel_index(np.maximum(plan.hsn, 0)[:, None], 0, length, frame)[cell[hops]]
    channel = np.repeat(allocation.steady[:, None], frame.shape[1], axis=1).astype(np.int32)
    channel[hops] = allocation.lists[cell[hops, None], (index + plan.maio[hops, None]) % length[cell[hops]]]
    return channel


def synchronised_frames(network: Network, plan: Plan, settings: Settings) -> Iterator[Ints]:
    """channel[trx, t] over all the frames that count, a superframe at a time."""
    count = settings.frames if plan.sequence is None else plan.sequence.shape[1]
    count = 1 if plan.allocation.is_static else count
    for first in range(0, count, SUPERFRAME):
        yield channels_at(network, plan, np.arange(first, min(first + SUPERFRAME, count))[None])


def interference_at(network: Network, channel: Ints) -> Floats:
    """What each TRX suffers at each moment, given channel[trx, t]."""
    present = np.bincount(channel.ravel() - UNASSIGNED) > 0
    channels, column = np.flatnonzero(present) + UNASSIGNED, (np.cumsum(present) - 1)[channel - UNASSIGNED]
    used = np.zeros((len(network.cells), len(channels)), dtype=bool)
    used[network.cell_of[:, None], column] = True
    # A carrier is a channel in a cell. Only those that are ever on the air get a row.
    carrier = np.cumsum(used).reshape(used.shape) - 1
    spot = carrier[network.cell_of[:, None], column] * channel.shape[1] + np.arange(channel.shape[1])
    on_air = np.bincount(spot.ravel(), minlength=used.sum() * channel.shape[1]).reshape(used.sum(), -1)
    heard = _coupling(network, channels, np.where(used & (channels != UNASSIGNED), carrier, -1), len(on_air)) @ on_air
    return heard.ravel()[spot]


def _coupling(network: Network, channels: Ints, carrier: Ints, count: int) -> Any:
    """What each carrier suffers from each other carrier while both are on the air."""
    relations, entries = network.interference, []
    for distance, value in ((0, relations.co), (1, relations.adjacent)):
        own, other = np.nonzero(np.abs(channels[:, None] - channels) == distance)
        cell, neighbour, value = relations.cell[value > 0], relations.neighbour[value > 0], value[value > 0]
        k, pair = np.nonzero((carrier[:, own] >= 0)[cell] & (carrier[:, other] >= 0)[neighbour])
        entries.append((value[k], carrier[cell[k], own[pair]], carrier[neighbour[k], other[pair]]))
    value, victim, source = map(np.concatenate, zip(*entries))
    return sparse.csr_array((value, (victim, source)), (count, count))


def time_shares(network: Network, plan: Plan, settings: Settings) -> Floats:
    """Each TRX's share of time on each of the allocation's channels. Section 4.3.3.3 takes them as equal."""
    allocation = plan.allocation
    shares = allocation.spans(network, allocation.channels).astype(float)
    for trx in np.flatnonzero(allocation.hops(network)).tolist():
        cell = network.cell_of[trx]
        length = int(allocation.length[cell])
        if settings.synchronisation == "async":
            shares[trx] /= length
        else:
            shares[trx, shares[trx] > 0] = np.roll(index_shares(bool(plan.hsn[cell] == CYCLIC), length), plan.maio[trx])
    return shares


def mean_interference(network: Network, plan: Plan, settings: Settings, *, whole_hits: bool = False) -> Floats:
    """What each TRX suffers in an average frame. It is exact for each level of synchronisation.

    Averaged over every difference of frame numbers, two cells' channels are independent. An asynchronous frame
    overlaps parts of two frames of another cell. With `whole_hits`, a hit in either part counts in full.
    """
    if settings.synchronisation == "full":
        blocks = synchronised_frames(network, plan, settings)
        sums, counts = zip(*((interference_at(network, block).sum(axis=1), block.shape[1]) for block in blocks))
        return np.sum(sums, axis=0) / sum(counts)
    shares, channels, relations = time_shares(network, plan, settings), plan.allocation.channels, network.interference
    load = np.zeros((len(network.cells), len(channels)))
    np.add.at(load, network.cell_of, 1 - (1 - shares) ** 2 if whole_hits else shares)
    pairs, shape = (relations.cell, relations.neighbour), (len(load),) * 2
    heard = sparse.csr_array((relations.co, pairs), shape) @ load
    heard += sparse.csr_array((relations.adjacent, pairs), shape) @ load @ (np.abs(channels[:, None] - channels) == 1)
    return (shares * heard[network.cell_of]).sum(axis=1)


def observations(network: Network, plan: Plan, settings: Settings) -> Iterator[tuple[Floats, Ints]]:
    """For each draw of the cells' clocks: interference[trx, frame] over the horizon, and channel[trx, t] once a frame.

    A fully synchronised network has one draw, from frame 0.
    """
    if settings.synchronisation == "full":
        channel = channels_at(network, plan, np.arange(settings.horizon)[None])
        yield interference_at(network, channel), channel
        return
    rng = np.random.default_rng(settings.sample_seed)
    ticks = _TICKS_A_FRAME if settings.synchronisation == "async" else 1
    moments = np.arange(settings.horizon * ticks + ticks - 1)
    for _ in range(settings.samples):
        clock = rng.integers(HYPERFRAME * ticks, size=(len(network.cells), 1))
        channel = channels_at(network, plan, (clock + moments) // ticks)
        own_frames = -clock[network.cell_of] % ticks + np.arange(settings.horizon * ticks)
        by_tick = np.take_along_axis(interference_at(network, channel), own_frames, axis=1)
        yield by_tick.reshape(len(channel), settings.horizon, ticks).mean(axis=2), channel[:, ::ticks]
