"""A piece of a network: some cells, with all that holds among them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.instances.pieces import among, eased, lowest_of, only, renumbered, rounded_up, tied, together
from cellopt.models.base import Bools
from cellopt.models.pci import SAME, UNASSIGNED, Network, Term


def ties(network: Network) -> tuple[Sequence[str], sparse.csr_array]:
    """A pair counts by its share of the heaviest of its kind, and more where it has fewer values to differ in."""
    count = len(network.cells)
    total, site = sparse.csr_array((count, count)), np.arange(count)
    for term in (each for each in network.terms if each.hard or each.factor):
        weight = 1.0 if term.hard else term.weight / (term.weight.max(initial=0) or 1.0)
        total += tied(count, term.cell, term.neighbour, weight) / min(term.modulus, len(network.pcis))
    first, second, _, _ = network.site_pairs
    np.minimum.at(site, second, first)
    return network.cells, together(total, site)


def piece(network: Network, ids: Sequence[str]) -> Network:
    """The cells of a site that is cut in two need only differ: its missing cells may lie between them in the run."""
    kept = among(network.cells, ids)
    new, whole_site = renumbered(kept), np.zeros(len(kept), dtype=bool)
    sites = [site for site in network.sites if kept[site].all()]
    whole_site[np.concatenate([np.zeros(0, dtype=int), *sites])] = True
    first, second, _, _ = network.site_pairs
    split = Term("separation", SAME, first, second, np.ones(len(first)), hard=True).only(~whole_site[first])
    terms = [term.only(kept[term.cell] & kept[term.neighbour]) for term in (*network.terms, split)]
    if not len(terms[-1].cell):
        terms.pop()
    return replace(
        network,
        cells=only(network.cells, kept),
        old=network.old[kept],
        locked=network.locked[kept],
        xy=network.xy[kept],
        terms=tuple(replace(term, cell=new[term.cell], neighbour=new[term.neighbour]) for term in terms),
        sites=tuple(new[site] for site in sites),
    )


def tighten(part: Network, whole: Network, ease: float) -> Network:
    """Keep the live PCIs and the lowest others, so that a cell has as many rivals for each as in the whole.

    `max_changes` keeps its share of the cells that may change.
    """
    share = eased(_mean_rivals(part) / _mean_rivals(whole), ease)
    # With fewer PCIs than a modulus has residues, pairs would clash that need not in the whole.
    fewest = max((term.modulus for term in part.terms if term.modulus < SAME and (term.hard or term.factor)), default=1)
    live = np.isin(part.pcis, part.old)
    kept: Bools = lowest_of(rounded_up(share * len(part.pcis)), live) | (np.arange(len(live)) < fewest)
    changes = part.max_changes
    if changes is not None:
        changes = rounded_up(changes * eased(_changeable(part) / max(_changeable(whole), 1), ease))
    return replace(part, pcis=part.pcis[kept], max_changes=changes)


def _changeable(network: Network) -> int:
    return int((~network.locked & (network.old != UNASSIGNED)).sum())


def _mean_rivals(network: Network) -> float:
    """How many cells a cell should not share its PCI with, on average, with itself among them."""
    count = len(network.cells)
    rivals = sparse.csr_array(sparse.identity(count))
    for term in (each for each in network.terms if each.hard or (each.factor and each.modulus == SAME)):
        rivals += tied(count, term.cell, term.neighbour)
    return (rivals + rivals.T).nnz / count
