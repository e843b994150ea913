"""How near each location is to a pixel."""

import numpy as np

from cellopt.formulations.upgrade.sites import strongest_at
from cellopt.models.base import Floats
from cellopt.models.memo import per_instance
from cellopt.models.upgrade import Network

_PATH_LOSS_EXPONENT = 3.5
_TYPICAL_KM = 0.25
_FARTHEST_KM = 100.0
_NO_POWER = 1e-40


class Geography:
    """Without coordinates, distances are guessed from how much weaker than the best a site is.

    `home` is each location's nearest pixel.
    """

    def __init__(self, network: Network) -> None:
        self._received, self._first_cell = network.received, network.first_cell[network.first_option]
        self._places = None
        if network.location_xy is not None and network.pixel_xy is not None:
            self._places = network.location_xy, network.pixel_xy
            self.home = np.array([_measured_km(xy - network.pixel_xy).argmin() for xy in network.location_xy])
            return
        best = network.received.strongest(np.arange(len(network.cells)))[1]
        self.home = np.zeros(len(network.locations), dtype=np.int64)
        for location, (first, end) in enumerate(zip(self._first_cell, self._first_cell[1:])):
            pixels, power = network.received.block(first, end)
            level = np.zeros(len(best))
            level[pixels] = power.max(axis=0, initial=0)
            self.home[location] = _guessed_km(level, best).argmin()

    def km(self, pixel: int) -> Floats:
        """From each location to this pixel."""
        if self._places:
            return _measured_km(self._places[0] - self._places[1][pixel])
        level = strongest_at(self._received.rows, self._first_cell, pixel)
        return _guessed_km(level, level.max())


geography = per_instance(Geography)


def _measured_km(offset: Floats) -> Floats:
    return np.fmin(np.hypot(*offset.T) / 1000, _FARTHEST_KM).astype(np.float32)


def _guessed_km(level: Floats, best: Floats) -> Floats:
    weaker = (best + _NO_POWER) / (level + _NO_POWER)
    return np.minimum(_TYPICAL_KM * weaker ** (1 / _PATH_LOSS_EXPONENT), _FARTHEST_KM)


def draw(weights: Floats, rng: np.random.Generator) -> int:
    """A position, with a chance that goes as its weight."""
    total = np.cumsum(weights, dtype=float)
    return int(np.searchsorted(total, rng.random() * total[-1], side="right")) if total[-1] > 0 else 0
