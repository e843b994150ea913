"""A plan on real channels: the CIR after frequency assignment (Tables 2.8 to 2.13), and the rules of a spectrum."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cellopt.models import fap
from cellopt.models.app.criteria import Data, Reception, load, receive
from cellopt.models.app.plan import NO_CHANNEL, Plan
from cellopt.models.base import Bools, Floats, Ints, Violation

# Channels that are this far apart do not interfere.
CLEAR = 2


def trx_receptions(network: Data, plan: Plan) -> Iterator[tuple[int, Reception, Floats]]:
    """For each TRX number: the reception on the servers' channels of that number, and each pixel's share on it.

    Every TRX is always on the air, and a cell spreads its traffic evenly over its TRXs.
    """
    assert plan.channels is not None
    trxs = (plan.channels != NO_CHANNEL).sum(axis=1)
    for number in range(plan.channels.shape[1]):
        reception = receive(network, plan, np.minimum(_distances(plan, plan.channels[:, [number]]), CLEAR))
        own = trxs[reception.server] * reception.covered
        yield number, reception, (own > number) / np.maximum(own, 1)


def channel_gaps(plan: Plan) -> Ints:
    """How far apart each two antennas' nearest channels are."""
    assert plan.channels is not None
    return _distances(plan, plan.channels)


def channel_criteria(network: Data, plan: Plan) -> dict[str, Any]:
    thresholds = {"target": network.settings.cir_target, "low": network.settings.cir_low}
    shares = dict.fromkeys(thresholds, np.zeros(len(network.pixels)))
    for _, reception, share in trx_receptions(network, plan):
        shares = {name: shares[name] + share * reception.below(db) for name, db in thresholds.items()}
    found = {f"traffic_below_{name}_on_channels": float(network.traffic @ share) for name, share in shares.items()}
    return found | {"broken_separations": int(np.triu(channel_gaps(plan) < network.separation(plan)).sum())}


def spectrum_faults(network: Data, plan: Plan) -> Iterator[Violation]:
    """With `fap`'s usual separations within a cell and within a site."""
    names, usual, separation = network.antennas, fap.Settings(), network.separation(plan)
    if plan.channels is None:
        if plan.on.any():
            yield Violation("channels", (), "the setting channels states a spectrum, and the plan has no channels")
        return
    needed = load(network, plan, separation, receive(network, plan, separation)).trxs
    for antenna in np.flatnonzero(plan.on):
        name, own = names[antenna], np.sort(plan.channels[antenna][plan.channels[antenna] != NO_CHANNEL])
        if len(own) < needed[antenna]:
            yield Violation("channels", (name,), f"{name} has {len(own)} channels for {needed[antenna]} TRXs")
        for channel in np.setdiff1d(own, network.settings.channels or ()):
            yield Violation("channels", (name,), f"{name} is on channel {channel}, outside the spectrum")
        if (np.diff(own) < usual.co_cell_separation).any():
            yield Violation("channels", (name,), f"two channels of {name} are under {usual.co_cell_separation} apart")
    gaps = channel_gaps(plan)
    wanted = np.maximum(separation, usual.co_site_separation * (network.site_of[:, None] == network.site_of))
    for i, j in np.argwhere(np.triu(gaps < wanted, 1)):
        text = f"channels of {names[i]} and {names[j]} are {gaps[i, j]} apart, not {wanted[i, j]}"
        yield Violation("separation", (names[i], names[j]), text)


def _distances(plan: Plan, theirs: Ints) -> Ints:
    """[i, j]: from i's nearest channel to those in row j. It is large where either has none or is off."""
    assert plan.channels is not None
    on, nearest = np.flatnonzero(plan.on), np.full((len(plan.power),) * 2, fap.HIGHEST_CHANNEL, dtype=np.int32)
    for mine in plan.channels[on].T:
        for other in theirs[on].T:
            both: Bools = (mine != NO_CHANNEL)[:, None] & (other != NO_CHANNEL)
            apart = np.where(both, np.abs(mine[:, None] - other), fap.HIGHEST_CHANNEL)
            nearest[np.ix_(on, on)] = np.minimum(nearest[np.ix_(on, on)], apart)
    return nearest
