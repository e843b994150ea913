"""A hopping plan: which channels each TRX uses, and in what order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellopt.models.base import Bools, Ints
from cellopt.models.fap import UNASSIGNED, Network
from cellopt.models.noise import whole


@dataclass(frozen=True, eq=False)
class Allocation:
    """The mobile allocation.

    steady[trx]: the channel of a TRX that does not hop. One that is UNASSIGNED hops on its cell's list.
    lists[cell]: channels in ascending order, then UNASSIGNED to fill the row.
    origin[trx]: the static plan that it was grown from, where that is known.
    """

    steady: Ints
    lists: Ints
    origin: Ints | None = None

    @cached_property
    def length(self) -> Ints:
        return (self.lists != UNASSIGNED).sum(axis=1)

    @cached_property
    def channels(self) -> Ints:
        """All that it names, in ascending order."""
        return np.setdiff1d(np.append(self.steady, self.lists), [UNASSIGNED])

    @property
    def is_static(self) -> bool:
        return not self.length.any()

    def hops(self, network: Network) -> Bools:
        return (self.steady == UNASSIGNED) & (self.length[network.cell_of] > 0)

    def hoppers(self, network: Network) -> Ints:
        """Each cell's count of hopping TRXs."""
        return np.bincount(network.cell_of[self.hops(network)], minlength=len(network.cells))

    def spans(self, network: Network, channels: Ints) -> Bools:
        """Whether each TRX ever uses each of these channels."""
        listed = (self.lists[:, :, None] == channels).any(axis=1)
        return np.where(self.hops(network)[:, None], listed[network.cell_of], self.steady[:, None] == channels)


@dataclass(frozen=True, eq=False)
class Plan:
    """Hopping TRXs follow GSM's generator, or else repeat an explicit sequence.

    allocation: its `steady` has the channel of each TRX that does not hop, and its `lists` a row of channels for each
        cell. Both are filled with -1.
    hsn[cell], maio[trx]: the generator's parameters.
    sequence[trx, frame]: explicit channels, or None. A TRX that does not hop has its one channel all along its row.
    """

    allocation: Allocation
    hsn: Ints
    maio: Ints
    sequence: Ints | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "hsn", whole(self.hsn, "HSN"))
        object.__setattr__(self, "maio", whole(self.maio, "MAIO"))


def static_plan(network: Network, channel: Ints) -> Plan:
    no_lists = np.full((len(network.cells), 1), UNASSIGNED)
    return sequence_plan(Allocation(channel, no_lists, origin=channel), None)


def sequence_plan(allocation: Allocation, sequence: Ints | None) -> Plan:
    hsn, maio = np.full(len(allocation.lists), UNASSIGNED), np.full(len(allocation.steady), UNASSIGNED)
    return Plan(allocation, hsn, maio, sequence)
