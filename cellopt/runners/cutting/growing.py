"""Which items a piece takes: a connected set that grows along the strongest ties."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cellopt.errors import InputError
from cellopt.models.base import Ints


def as_matrix(ids: Sequence[Any], ties: Any) -> sparse.csr_array:
    """Symmetric weights, from a matrix over the ids, or from pairs of ids that may each end in a weight."""
    if not (sparse.issparse(ties) or isinstance(ties, np.ndarray)):
        rows = [(*pair, 1.0)[:3] for pair in ties]
        place = {each: k for k, each in enumerate(ids)}
        if strangers := [each for row in rows for each in row[:2] if each not in place]:
            raise InputError(f"the hook ties pairs {strangers[0]!r}, which is not among its ids")
        pairs = pd.DataFrame([(place[a], place[b], weight) for a, b, weight in rows], columns=["a", "b", "weight"])
        ends = (pairs["a"].to_numpy(int), pairs["b"].to_numpy(int))
        ties = sparse.csr_array((pairs["weight"].to_numpy(float), ends), (len(ids),) * 2)
    if ties.shape != (len(ids),) * 2:
        raise InputError(f"the hook ties gives {len(ids):,} ids, and a matrix of the shape {ties.shape}")
    weights = abs(sparse.csr_array(ties, dtype=float))
    weights = sparse.csr_array(weights + weights.T)
    weights.eliminate_zeros()
    return weights


def grown(ties: sparse.csr_array, size: int, seed: int) -> Ints:
    """From a random item of the largest connected part, add the one that is tied most strongly to those taken.

    Nothing depends on the size, so the pieces of one seed lie within each other.
    """
    part = connected_components(ties, directed=False)[1]
    sizes = np.bincount(part)
    shuffled = np.random.default_rng(seed).permutation(len(part))
    # Equal pulls, such as none at all, go by this order: the largest parts first, and at random within each.
    order = shuffled[np.argsort(-sizes[part[shuffled]], kind="stable")]
    ties, pull, taken = ties[order][:, order], np.zeros(len(order)), np.zeros(size, dtype=np.int64)
    for step in range(size):
        item = taken[step] = pull.argmax()
        own = slice(ties.indptr[item], ties.indptr[item + 1])
        pull[ties.indices[own]] += ties.data[own]
        pull[item] = -np.inf
    if size > sizes.max():
        logging.getLogger("cellopt").warning(
            "the piece is not connected: the network's largest connected part has %s", f"{sizes.max():,}"
        )
    return np.sort(order[taken])
