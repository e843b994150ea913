"""How much of the spectrum leaves a piece as tight as the whole network."""

import math
from bisect import bisect_left
from functools import lru_cache

from cellopt.engine.run import Method
from cellopt.heuristics.fap.anneal import anneal
from cellopt.instances.fap.pieces import mean_rivals, with_spectrum
from cellopt.instances.pieces import eased
from cellopt.models.fap import Network
from cellopt.models.memo import per_instance
from cellopt.runners.cutting.searching import searched


def tighten(part: Network, whole: Network, ease: float) -> Network:
    return with_spectrum(part, eased(spectrum_share(part, whole), ease))


@lru_cache(maxsize=1)
def spectrum_share(part: Network, whole: Network) -> float:
    """The largest share at which a short search leaves a TRX of the piece as much interference as one of the whole.

    Where the whole has none to match, a TRX keeps as many rivals for each channel instead.
    """
    target, count = _interference_a_trx(whole), len(part.channels)
    if not 0 < target < math.inf:
        return mean_rivals(part) / (mean_rivals(whole) or 1.0)

    def suffered(channels: int) -> float:
        return _interference_a_trx(with_spectrum(part, channels / count))

    tight = max(bisect_left(range(1, count + 1), True, key=lambda channels: suffered(channels) < target), 1)
    # The separations can run out of room before interference sets in.
    return min(tight + math.isinf(suffered(tight)), count) / count


@per_instance
def _interference_a_trx(network: Network) -> float:
    objective = searched(network, Method("anneal", "", anneal))
    return math.inf if objective is None else objective / max(len(network.cell_of), 1)
