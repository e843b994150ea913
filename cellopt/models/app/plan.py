"""A plan: a power for each antenna, and the separations between pairs of them."""

from dataclasses import dataclass, field

import numpy as np

from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.noise import whole

NO_CHANNEL = -1
NO_PAIRS = np.zeros((0, 3), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Plan:
    """Powers, and in `app2` separations.

    power[antenna]: in dBm. NaN is off.
    pairs[pair, 3]: two antennas and their separation, 1 or 2.
    channels[antenna, trx]: after frequency assignment, each TRX's channel, with -1 to fill a row. Otherwise None.
    """

    power: Floats
    pairs: Ints = field(default_factory=NO_PAIRS.copy)
    channels: Ints | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairs", whole(self.pairs, "separation"))

    @classmethod
    def separated(cls, power: Floats, separation: Ints) -> "Plan":
        """From a symmetric matrix, of which only the pairs of active antennas count (2.25)."""
        on = ~np.isnan(power)
        first, second = np.nonzero(np.triu(separation, 1) * np.outer(on, on))
        return cls(power, np.column_stack([first, second, separation[first, second]]).astype(np.int64))

    @property
    def on(self) -> Bools:
        return ~np.isnan(self.power)

    def separation(self) -> Ints:
        """The symmetric matrix of separations between active antennas."""
        matrix = np.zeros((len(self.power),) * 2, dtype=np.int8)
        first, second, gap = self.pairs[self.on[self.pairs[:, :2]].all(axis=1)].T
        matrix[first, second] = matrix[second, first] = gap
        return matrix


def channel_table(antennas: int, antenna: Ints, channel: Ints) -> Ints:
    """A plan's `channels`, from an antenna and a channel for each TRX."""
    order = np.argsort(antenna, kind="stable")
    number = np.arange(len(order)) - np.searchsorted(antenna[order], antenna[order])
    table = np.full((antennas, number.max(initial=0) + 1), NO_CHANNEL)
    table[antenna[order], number] = channel[order]
    return table
