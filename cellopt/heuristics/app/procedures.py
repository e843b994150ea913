"""The procedures of section 2.4.3, each of which proposes a few moves with one aim."""

from collections.abc import Callable

import numpy as np

from cellopt.heuristics.app.kernels import Radio, State
from cellopt.heuristics.app.proposals import allowed_towards
from cellopt.heuristics.app.search import Search
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints

Move = tuple[int, int]
_CHANCE = 0.7
_PORTION = 0.1


class Procedures:
    """A move is an antenna and its new level. `free` marks the antennas that are not tabu."""

    def __init__(self, search: Search, span: Ints, rng: np.random.Generator) -> None:
        self.search, self.network, self.level, self.span, self.rng = search, search.network, search.level, span, rng
        self.overlap = self.network.overlap.toarray()
        self.free: Bools = np.ones(len(span), dtype=bool)
        network = self.network
        self._placed = network.xy if np.isfinite(network.xy).all() else np.arange(len(network.pixels))[:, None]

    def repair(self, limit: str) -> list[Move]:
        """The moves of a procedure that suits this limit."""
        suited: dict[str, list[Callable[[], list[Move]]]] = {
            "min_coverage": [self.improve_area_coverage],
            "min_traffic": [self.improve_traffic_coverage],
            "min_carried": [self.reduce_blocked_traffic, self.improve_traffic_coverage],
            "max_blocked": [self.reduce_blocked_traffic],
            "max_excess": [self.reduce_excess_capacity],
            "budget": [self.reduce_sites, self.reduce_antennas, self.reduce_excess_capacity],
            "max_antennas": [self.reduce_antennas],
            "max_sites": [self.reduce_sites],
            "max_trx": [self.reduce_antennas, self.reduce_excess_capacity],
        }
        return suited[limit][self.rng.integers(len(suited[limit]))]()

    def improve_objective(self) -> list[Move]:
        if self.network.settings.objective == "cost":
            return self.repair("budget")
        return (self.follow_pixel_votes, self.quieten_interferers, self.split_cells)[self.rng.integers(3)]()

    def improve_area_coverage(self) -> list[Move]:
        return self._cover(np.ones(len(self.network.pixels)))

    def improve_traffic_coverage(self) -> list[Move]:
        return self._cover(self.network.traffic)

    def reduce_blocked_traffic(self) -> list[Move]:
        return self._shift_load(np.maximum(self.search.state.offered - self.network.capacity[-1], 0), -1)

    def reduce_excess_capacity(self) -> list[Move]:
        capacity, offered = self.network.capacity, self.search.state.offered
        installed = capacity[1 + np.searchsorted(capacity[1:-1], offered)]
        return self._shift_load(np.maximum(installed - offered, 0) * (self.level > 0), +1)

    def reduce_sites(self) -> list[Move]:
        """Close a site with one active antenna. Where there is none, thin out a site with the fewest."""
        on, site_of = (self.level > 0) & self.free & (self.span[:, 0] == 0), self.network.site_of
        company = np.bincount(site_of, self.level > 0)[site_of]
        return [(i, 0) for i in self._draw(on & (company == company[on].min(initial=np.inf)), 1)]

    def reduce_antennas(self) -> list[Move]:
        on = (self.level > 0) & self.free & (self.span[:, 0] == 0)
        return [(i, 0) for i in self._draw(on / np.maximum(self.search.state.offered, 1e-6), 1)]

    def follow_pixel_votes(self) -> list[Move]:
        """Interference management 1."""
        settings = self.network.settings
        lower_by = 10 ** ((settings.cir_target - settings.cir_low) / 10)
        votes = _votes(self.search.radio, self.search.state, self.span, lower_by) * self.free
        order = np.argsort(votes, kind="stable")
        up = [i for i in order[::-1][self._can(+1)[order[::-1]]][:2] if votes[i] > 0]
        down = [i for i in order[self._can(-1)[order]][:2] if votes[i] < 0]
        return self._steps(self._perhaps(up), +1) + self._steps(self._perhaps(down), -1)

    def quieten_interferers(self) -> list[Move]:
        """Interference management 2."""
        chosen = self._draw(self.level > 0, 1)
        if not chosen:
            return []
        summed, pixels = _pairwise_cir(self.search.radio, self.search.state, chosen[0])
        others = np.flatnonzero((pixels > 0) & self._can(-1))
        worst = others[np.argsort(summed[others], kind="stable")[:3]].tolist()
        return self._steps(chosen, +1) + self._steps(self._perhaps(worst), -1)

    def split_cells(self) -> list[Move]:
        """Interference management 3."""
        for i in self._draw(self.level > 0, 1):
            for j in self._draw((self.level > 0) & (self.overlap[i] > 0), 1):
                reach, both = self.network.reach, np.zeros(len(self.network.pixels), dtype=np.float32)
                both[np.intersect1d(*(reach.indices[reach.indptr[k] : reach.indptr[k + 1]] for k in (i, j)))] = 1
                return self._steps([i, j], -1) + self._steps(self._draw((reach @ both) * (self.level == 0), 1), +1)
        return []

    def _cover(self, worth: Floats) -> list[Move]:
        """The uncovered pixels of a random portion of the area vote for the antennas that can reach them."""
        uncovered = np.flatnonzero((self.search.state.top[:, 0] < 0) & (worth > 0))
        if not len(uncovered):
            return []
        distance = np.abs(self._placed - self._placed[self.rng.choice(uncovered)]).max(axis=1)
        portion = uncovered[distance[uncovered] <= np.quantile(distance, _PORTION)]
        votes = np.zeros(len(worth), dtype=np.float32)
        votes[portion] = worth[portion]
        return self._steps(self._draw((self.network.reach @ votes) * self._can(+1), 3), +1)

    def _shift_load(self, need: Floats, step: int) -> list[Move]:
        """One antenna steps one way, and three that it overlaps the other."""
        for i in self._draw(need, 1):
            return self._steps([i], step) + self._steps(self._draw(self.overlap[i] * self._can(-step), 3), -step)
        return []

    def _can(self, step: int) -> Bools:
        return self.free & (self.level + step >= self.span[:, 0]) & (self.level + step <= self.span[:, 1])

    def _steps(self, antennas: list[int], step: int) -> list[Move]:
        can = self._can(step)
        allowed, level = self.network.allowed.copy(), self.level
        return [(int(i), allowed_towards(allowed, int(i), int(level[i]) + step, step)) for i in antennas if can[i]]

    def _perhaps(self, antennas: list[int]) -> list[int]:
        return [i for i in antennas if self.rng.random() < _CHANCE]

    def _draw(self, weight: Floats | Bools, count: int) -> list[int]:
        """Up to `count` antennas, each with a probability in proportion to its weight."""
        able = np.flatnonzero(weight > 0)
        return able[np.argsort(self.rng.exponential(size=len(able)) / weight[able])[:count]].tolist()


@kernel
def _votes(radio: Radio, state: State, span: Ints, lower_by: float) -> Ints:
    level, top, margin, rank = state.level, state.top, state.margin, radio.rank
    first, heard, _ = radio.by_pixel
    votes = np.zeros(len(level), np.int64)
    for n in range(len(top)):
        if top[n, 0] >= 0 and radio.weight[n] > 0:
            suffers = margin[n, 1] > lower_by * margin[n, 0]
            for k in range(first[n], first[n + 1]):
                j = heard[k, 0]
                if j == top[n, 0]:
                    votes[j] += suffers
                elif rank[j, min(level[j] + 1, span[j, 1])] + heard[k, 1] > top[n, 2]:
                    votes[j] += 1
                elif suffers and level[j]:
                    votes[j] -= 1
    return votes


@kernel
def _pairwise_cir(radio: Radio, state: State, server: int) -> tuple[Floats, Ints]:
    """By interferer: the traffic-weighted sum of the server's lead over it, and the pixels where both cover."""
    level, top, rank = state.level, state.top, radio.rank
    first, heard, _ = radio.by_pixel
    summed, pixels = np.zeros(len(level)), np.zeros(len(level), np.int64)
    for link in range(radio.by_antenna.first[server], radio.by_antenna.first[server + 1]):
        n = radio.by_antenna.ends[link, 0]
        if top[n, 0] == server:
            for k in range(first[n], first[n + 1]):
                j = heard[k, 0]
                signal = rank[j, level[j]] + heard[k, 1]
                if j != server and signal > radio.covers_above:
                    summed[j] += radio.traffic[n] * (top[n, 2] - signal)
                    pixels[j] += 1
    return summed, pixels
