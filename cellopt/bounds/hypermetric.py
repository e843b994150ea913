"""Triangle and clique cuts for a partition, which are two cases of one inequality.

Let N count the pairs of two nodes' items that share a colour, and d the items of each node. For any whole vector b,
b' N b is a sum over the k colours of squares of whole numbers that add up to b' d. It is least when they are as even as
can be. With b = (1, 1, -1) this is a triangle cut, and with b all ones a clique cut.
"""

import numpy as np
from scipy import sparse

from cellopt.backends.sdp import Cuts
from cellopt.engine.rng import uniform
from cellopt.kernels import kernel
from cellopt.models.base import Floats, Ints

_LEAST_DEPTH = 0.01
# The most ones beside a minus one; a clique may pass one and a half times the colours by as many.
_STAR = 8


def cuts_of(vectors: sparse.csr_array, items: Ints, colours: int) -> Cuts:
    """The cuts of these b, on N scaled to a unit diagonal."""
    each, extra = np.divmod(vectors @ items, colours)
    least = (colours - extra) * each**2.0 + extra * (each + 1) ** 2.0
    return Cuts(vectors @ sparse.diags_array(np.sqrt(np.maximum(items, 1))), least)


def violated(scaled: Floats, items: Ints, colours: int, random: Ints, tries: int, most: int) -> sparse.csr_array:
    """The b of the deepest cuts that a greedy search finds, with so many tries from each node."""
    root = np.sqrt(np.maximum(items, 1)).astype(np.float32)
    vectors, depth = _grow(scaled * np.outer(root, root), items, colours, random, tries)
    order = np.argsort(-depth, kind="stable")[: np.count_nonzero(depth > _LEAST_DEPTH)]
    distinct = {vectors[row].tobytes(): row for row in order.tolist()}
    return sparse.csr_array(vectors[list(distinct.values())[:most]], dtype=np.int64)


@kernel
def _grow(shared: Floats, items: Ints, colours: int, random: Ints, tries: int) -> tuple[Ints, Floats]:
    """Start b with -1 or 1 at a node, add ones where they lower b' N b most, and keep the deepest cut on the way."""
    count = len(items)
    vectors, depth = np.zeros((count * tries, count), np.int8), np.zeros(count * tries)
    b, pull = np.zeros(count, np.int8), np.zeros(count)
    for row in range(count * tries):
        node, sign = row % count, 1 if row // count % 3 == 1 else -1
        b[:], pull[:] = 0, 0
        value, total, norm, noise = 0.0, 0, 0, 0.6 * uniform(random)
        for size in range(count):
            b[node] = sign
            value += 2 * sign * pull[node] + shared[node, node]
            total, norm = total + sign * items[node], norm + items[node]
            each, extra = divmod(total, colours)
            short = ((colours - extra) * each**2 + extra * (each + 1) ** 2 - value) / max(norm, 1)
            if short > depth[row]:
                depth[row] = short
                for other in range(count):
                    vectors[row, other] = b[other]
            if total > 1.5 * colours + _STAR or (b[row % count] < 0 and size >= _STAR):
                break
            last, lowest = node, np.inf
            for other in range(count):
                pull[other] += sign * shared[last, other]
                if b[other] == 0 and items[other] and pull[other] / items[other] < lowest:
                    blurred = pull[other] / items[other] + noise * uniform(random) / (size + 1) ** 2
                    if blurred < lowest:
                        node, lowest = other, blurred
            if node == last:
                break
            sign = 1
    return vectors, depth
