"""Which cells make a piece, and how the pieces that hold a pair share its costs."""

import numpy as np
from scipy import sparse

from cellopt.bounds.fap.windows.master import Master
from cellopt.bounds.fap.windows.patterns import MOST_NODES
from cellopt.formulations.fap.windows import ABSENT, Piece, Windows
from cellopt.models.base import Floats

_STEP, _SELDOM = 0.15, 0.02


class Ties:
    """How much it costs two cells to meet in a window. Nothing is tighter than a price, so ties are capped by one."""

    def __init__(self, windows: Windows) -> None:
        self.windows, pairs, network = windows, windows.pairs, windows.network
        gap = pairs.gap[:, 1, 1] if (network.demand > 1).mean() > 0.5 else pairs.gap[:, 0, 0]
        self._weight = np.where([gap >= 1, gap >= 2], np.inf, [pairs.co / 2, pairs.adjacent])[: windows.width]
        other = np.flatnonzero(pairs.first != pairs.second)
        ends = np.append(pairs.first[other], pairs.second[other]), np.append(pairs.second[other], pairs.first[other])
        self._pair = sparse.csr_array((np.tile(other + 1, 2), ends), (len(network.cells),) * 2)
        self._owner = np.repeat(np.arange(len(network.cells)), np.diff(self._pair.indptr))
        self.price = self._likely_price()

    def first_piece(self, others: list[Piece], trxs: int) -> Piece:
        """A new piece of about so many TRXs, where the others leave the most."""
        network, left = self.windows.network, self._left_by(others)
        around = np.minimum(left, self.price).sum(axis=0)[self._pair.data - 1] * network.demand[self._pair.indices]
        degree = np.bincount(self._owner, around, len(network.cells)).astype(float)
        for piece in others:
            degree[piece.cells] *= 0.5
        seed = int(np.where(network.demand > 0, degree, -1).argmax())
        return self._grown({seed: self.price}, left, trxs)

    def resized(self, master: Master, others: list[Piece], factor: float) -> Piece:
        """The piece with so many times its TRXs. Cells that are hardly priced make room for ones that may be."""
        piece, demand = master.piece, self.windows.network.demand
        price = np.zeros(len(piece.cells))
        np.maximum.at(price, piece.owner, master.prices.sum(axis=0) / np.maximum(piece.open.sum(axis=0), 1))
        trxs, order = round(factor * demand[piece.cells].sum()), np.argsort(-price, kind="stable")
        kept = order[np.cumsum(demand[piece.cells[order]]) <= max(trxs, demand.max())]
        if factor < 1:
            # No cell joins, so the shares of a cost cannot rise above 1 while other pieces are being proved.
            return Piece(self.windows, np.sort(piece.cells[kept]))
        if master.estimate > 0 and trxs < demand.sum():
            kept = kept[price[kept] >= min(0.03 * master.typical_price, price.max())]
            trxs = min(trxs, max(round(1.3 * demand[piece.cells[kept]].sum()), round(0.9 * trxs / factor)))
        caps = np.maximum(price[kept], 0.1 * self.price)
        return self._grown(dict(zip(piece.cells[kept].tolist(), caps.tolist())), self._left_by(others), trxs)

    def _grown(self, prices: dict[int, float], left: Floats, trxs: int) -> Piece:
        demand, pairs = self.windows.network.demand, self._pair
        units = np.bincount(self.windows.cell, minlength=len(demand))
        pull, cells, waiting = np.where(demand > 0, 0.0, -np.inf), [], list(prices)
        while waiting:
            cell = waiting.pop()
            row = slice(pairs.indptr[cell], pairs.indptr[cell + 1])
            tie = np.minimum(left[:, pairs.data[row] - 1], prices.get(cell, self.price)).sum(axis=0)
            pull[pairs.indices[row]] += demand[cell] * tie
            pull[cell] = -np.inf
            cells.append(cell)
            if not waiting and pull.max() >= 0:
                best = int(pull.argmax())
                if demand[[*cells, best]].sum() <= trxs and 2 * units[[*cells, best]].sum() <= MOST_NODES:
                    waiting.append(best)
        return Piece(self.windows, np.sort(cells))

    def _left_by(self, pieces: list[Piece]) -> Floats:
        held = np.zeros(self._weight.shape[1] + 1)
        for piece in pieces:
            held[piece.pair] += 1
        return self._weight / (1 + held[:-1])

    def _likely_price(self) -> float:
        """A crowded cell must meet one of its dearest neighbours, taken until they would fill the spectrum."""
        network, weight = self.windows.network, self._weight.max(axis=0)[self._pair.data - 1]
        order = np.lexsort((-weight, self._owner))
        filled = np.append(0, np.cumsum(network.demand[self._pair.indices[order]]))
        place = np.searchsorted(filled, filled[self._pair.indptr[:-1]] + len(network.channels)) - 1
        met = weight[order[place[place < self._pair.indptr[1:]]]]
        for costs, quantile in ((met, 0.8), (self._weight.ravel(), 0.2)):
            if len(costs := costs[np.isfinite(costs) & (costs > 0)]):
                return 0.25 * float(np.quantile(costs, quantile))
        return 1.0


def totals(pieces: list[Piece], values: list[Floats]) -> list[Floats]:
    """For each piece, the sum of its [co or adjacent, cell, cell] and those of all others that hold the pair."""
    total = np.zeros((2, len(pieces[0].windows.pairs.co) + 1))
    for piece, own in zip(pieces, values):
        total[:, piece.pair] += own
    return [np.where(piece.pair == ABSENT, own, total[:, piece.pair]) for piece, own in zip(pieces, values)]


def share_out(masters: list[Master]) -> None:
    """Scale the shares of each cost so that they add up to 1."""
    for master, total in zip(masters, totals([each.piece for each in masters], [each.shares for each in masters])):
        master.shares = master.shares / total


def shift_shares(masters: list[Master], meetings: list[Floats], pace: float) -> None:
    """A Lagrangian step, by multiplication: a share moves to the pieces whose solutions pay that cost the most."""
    paid = [master.shares * own for master, own in zip(masters, meetings)]
    for master, own, mean in zip(masters, meetings, totals([each.piece for each in masters], paid)):
        master.shares = np.maximum(
            master.shares * np.exp(pace * _STEP * np.clip((own - mean) / (mean + _SELDOM), -2, 2)), 1e-4
        )
    share_out(masters)
