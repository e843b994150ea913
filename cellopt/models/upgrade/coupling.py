"""Who serves each pixel, and the loads that follow: the fixed point of Gribling's appendix A.2."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from cellopt.models.base import Floats, Ints
from cellopt.models.upgrade.reception import Reception, picked
from cellopt.models.upgrade.settings import Settings

_PRECISION = 1e-11
_MOST_STEPS = 500
# A copy of the standing cells' powers makes the equations quicker, and is kept up to this size.
_MOST_COPIED = 8_000_000


def assignment_law(deviation_db: float) -> tuple[float, float]:
    """A cell's share goes as its power to an exponent, if that power is at least a fraction of the strongest.

    That is the chance of being the strongest when pilots have independent Gumbel errors, cut at three deviations.
    """
    scale_db = deviation_db * math.sqrt(6) / math.pi
    return 10 / math.log(10) / scale_db, 10 ** (-0.3 * deviation_db)


def assign(received: Reception, cells: Ints, deviation_db: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Arrays of position in `cells`, pixel, share and power, sorted by pixel. Of equal servers, the first wins."""
    best, strongest = received.strongest(cells)
    if not deviation_db or not len(cells):
        pixel = np.flatnonzero(strongest > 0)
        return best[pixel], pixel, np.ones(len(pixel)), strongest[pixel]
    exponent, window = assignment_law(deviation_db)
    least, found = np.where(strongest > 0, window * strongest, np.inf), []
    for pixels, power in map(received.row, cells):
        within = power >= least[pixels]
        found.append((picked(pixels, within), power[within]))
    cell = np.repeat(np.arange(len(cells)), [len(pixel) for pixel, _ in found])
    pixel, signal = map(np.concatenate, zip(*found))
    order = np.argsort(pixel, kind="stable")
    cell, pixel, signal = cell[order], pixel[order], signal[order].astype(float)
    weight = (signal / strongest[pixel]) ** exponent
    return cell, pixel, weight / np.bincount(pixel, weight)[pixel], signal


class Coupling:
    """The cells that stand, numbered from 0, and the traffic that each has at each of its pixels."""

    def __init__(self, received: Reception, cells: Ints, demand: Floats, settings: Settings) -> None:
        self._received, self._cells = received, cells
        self.count, self.settings = len(cells), settings
        self.cell, self.pixel, share, self.signal = assign(received, cells, settings.assignment_db)
        self.traffic = share * demand[self.pixel]

    @cached_property
    def power(self) -> Floats:
        """Pixels x standing cells, in mW, with every pair spelt out."""
        power = self._received.matrix()[self._cells].T
        return np.ascontiguousarray(power if isinstance(power, np.ndarray) else power.toarray(), dtype=float)

    @cached_property
    def _copy(self) -> Floats | sparse.csr_array | None:
        """Pixels x standing cells, or None where that is too large to copy."""
        if not self._received.complete:
            return sparse.csr_array(self._received.matrix()[self._cells].T, dtype=float)
        return self.power if self.count * self._received.shape[1] <= _MOST_COPIED else None

    def field(self, load: Floats) -> Floats:
        """What each pixel receives from all cells together, at these loads."""
        if self._copy is not None:
            return self._copy @ load
        field = np.zeros(self._received.shape[1])
        for cell, factor in zip(self._cells, load):
            field += np.multiply(self._received.row(cell)[1], factor, dtype=float)
        return field

    def by_cell(self, values: Floats) -> Floats:
        return np.bincount(self.cell, values, self.count).astype(float)

    def interference(self, load: Floats) -> Floats:
        """Noise, and every other cell's power weighted by its load."""
        others = self.field(load)[self.pixel] - load[self.cell] * self.signal
        return np.maximum(others, 0) + self.settings.noise_mw

    def rate(self, load: Floats) -> Floats:
        return self.settings.mbps_a_nat * np.log1p(self.signal / self.interference(load))

    def needed(self, load: Floats) -> Floats:
        """f of (3.4.1): the load that each cell needs while the others have these."""
        return self.by_cell(self.traffic / self.rate(load))

    def fixed_point(self) -> Floats | None:
        """The one solution of load = f(load), or None if the loads diverge.

        As 1/x < 1/ln(1 + x) < 1/x + 1/2, f lies between two affine maps of one slope. It has a fixed point
        exactly if the upper map has a positive one, and from there Newton's method descends, f being concave.
        """
        weight, identity = self.traffic / self.settings.mbps_a_nat, np.eye(self.count)
        offset = self.by_cell(weight * (self.settings.noise_mw / self.signal + 0.5))
        try:
            load = np.linalg.solve(identity - self._derivative(weight / self.signal), offset)
        except np.linalg.LinAlgError:
            return None
        if not (np.isfinite(load).all() and (load[offset > 0] > 0).all()):
            return None
        for _ in range(_MOST_STEPS):
            noise = self.interference(load)
            nats = np.log1p(self.signal / noise)
            slope = weight * self.signal / (noise * (noise + self.signal) * nats**2)
            step = np.linalg.solve(identity - self._derivative(slope), load - self.by_cell(weight / nats))
            load = load - step
            if (step <= _PRECISION * np.maximum(load, 1)).all():
                break
        return np.where(offset > 0, load, 0.0)

    def saturated(self) -> Floats:
        """The loads needed if no cell sends more than all the time. They are finite, and say where trouble lies."""
        load: Floats = np.zeros(self.count)
        for _ in range(_MOST_STEPS):
            before, load = load, self.needed(np.minimum(load, 1))
            if np.allclose(load, before, rtol=1e-6, atol=0):
                break
        return load

    def scaled_to(self, highest: float) -> tuple[float, Floats]:
        """The factor on all traffic at which the busiest cell has this load, and the loads then."""
        load, factor = np.zeros(self.count), 0.0
        for _ in range(_MOST_STEPS):
            needed = self.needed(load)
            factor = highest / needed.max()
            if np.allclose(load, factor * needed, rtol=0, atol=1e-8):
                break
            # Averaging stops two cells that disturb each other from swinging back and forth.
            load = 0.25 * load + 0.75 * factor * needed
        return factor, load

    def _derivative(self, slope: Floats) -> Floats:
        slopes = sparse.csr_array((slope, (self.cell, self.pixel)), (self.count, self._received.shape[1]))
        if self._copy is None:
            matrix = np.column_stack([slopes @ self._received.row(cell)[1] for cell in self._cells])
        else:
            matrix = slopes @ self._copy
        matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        np.fill_diagonal(matrix, 0)
        return matrix
