"""A piece of a network: some cells, with all that holds among them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.instances.pieces import among, lowest_of, only, renumbered, rounded_up, tied
from cellopt.models.base import Bools, Ints
from cellopt.models.fap import Interference, Network, Separations


def ties(network: Network) -> tuple[Sequence[str], sparse.csr_array]:
    """A separation counts as the heaviest interference."""
    costs, rules, count = network.interference, network.separations, len(network.cells)
    weight = costs.co + costs.adjacent
    hard = tied(count, rules.cell, rules.neighbour, weight.max(initial=0) or 1.0)
    return network.cells, tied(count, costs.cell, costs.neighbour, weight) + hard


def piece(network: Network, ids: Sequence[str]) -> Network:
    kept, costs, rules = among(network.cells, ids), network.interference, network.separations
    new, paying, parted = (
        renumbered(kept),
        kept[costs.cell] & kept[costs.neighbour],
        kept[rules.cell] & kept[rules.neighbour],
    )
    return replace(
        network,
        cells=only(network.cells, kept),
        sites=network.sites and only(network.sites, kept),
        demand=network.demand[kept],
        xy=network.xy[kept],
        blocked=network.blocked[kept],
        fixed=network.fixed[kept[network.cell_of]],
        background=network.background[kept],
        interference=Interference(
            new[costs.cell[paying]], new[costs.neighbour[paying]], costs.co[paying], costs.adjacent[paying]
        ),
        separations=Separations(
            new[rules.cell[parted]], new[rules.neighbour[parted]], rules.gap[parted], rules.rule[parted]
        ),
    )


def with_spectrum(part: Network, share: float, needed: Ints | None = None) -> Network:
    """With this share of each band's channels: the fixed and `needed` ones, and the lowest others."""
    in_use = np.isin(part.channels, part.fixed if needed is None else np.append(part.fixed, needed))
    kept: Bools = np.zeros(len(part.channels), dtype=bool)
    band = part.band[0] + 2 * part.band[1]
    for members in (band == each for each in np.unique(band)):
        kept[members] = lowest_of(max(rounded_up(share * members.sum()), 1), in_use[members])
    return replace(
        part,
        channels=part.channels[kept],
        band=part.band[:, kept],
        blocked=part.blocked[:, :, kept],
        background=part.background[:, kept],
    )


def mean_rivals(network: Network) -> float:
    """How many TRXs a TRX interferes with or is separated from, on average, with itself among them."""
    related = ties(network)[1]
    related = (related + related.T + sparse.csr_array(sparse.identity(len(network.cells)))) > 0
    return float(network.demand @ (related @ network.demand) / max(network.demand.sum(), 1))
