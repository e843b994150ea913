"""The variables that every formulation shares: powers, separations, and who serves each pixel."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cellopt.formulations.app.screen import screen
from cellopt.formulations.app.sheet import ONE, Key, Sheet, Terms, gathered, times
from cellopt.formulations.base import Value
from cellopt.models.app import Network, Plan
from cellopt.models.app.settings import DECIMALS, TOLERANCE


class Signal(NamedTuple):
    """One antenna at one level, as a pixel hears it. `interfering_mw` is 0 under the interference floor."""

    antenna: int
    level: int
    dbm: float
    interfering_mw: float


class Way(NamedTuple):
    """A signal that can serve a pixel. It does when `serves` sums to 1, and tolerates `room_mw` of interference.

    `stronger` is 1 when a stronger signal is on.
    """

    signal: Signal
    serves: Terms
    stronger: Key | None
    room_mw: float


class Pixel(NamedTuple):
    """Signals run from the strongest down, and the first of them are the `ways`. `low` is z^1 + z^2."""

    low: Key
    signals: list[Signal]
    ways: list[Way]


class Service:
    """x[i, l]: antenna i runs at level l (2.18). apart[i, j, d]: the pair is separated by at least d.

    The best server (2.10)-(2.12) needs no big-M. With a pixel's signals in falling order, any_on[r] says that one
    of the first r is on, so y is any_on[r] - any_on[r - 1]. Pixels with the same first r signals share a variable.
    """

    def __init__(self, network: Network, sheet: Sheet) -> None:
        self.network, self.sheet, self.screen = network, sheet, screen(network)
        self.levels = [(np.flatnonzero(row[1:]) + 1).tolist() for row in network.allowed]
        self.fixed = (network.allowed.sum(axis=1) == 1).tolist()
        self.pairs: set[tuple[int, int]] = set()
        self.pixels: dict[int, Pixel] = {}
        self._sets: dict[int, Key] = {}
        self._steps: set[tuple[int, int]] = set()
        self._choose_powers()
        if any(network.budgets):
            self._choose_separations()
        self._choose_servers()

    def x(self, antenna: int, level: int) -> Key:
        return ONE if self.fixed[antenna] else ("x", antenna, level)

    def at_least(self, antenna: int, level: int = 1) -> Terms:
        """1 if the antenna is on, at this level or a higher one."""
        return [(1, self.x(antenna, each)) for each in self.levels[antenna] if each >= level]

    def decisions(self) -> dict[str, Any]:
        """What a user's rules speak of."""
        place, powers = {name: i for i, name in enumerate(self.network.antennas)}, self.network.powers

        def at(name: str, dbm: float) -> Any:
            i = place[name]
            return self.sheet.expression([(1, self.x(i, level)) for level in self.levels[i] if powers[i, level] == dbm])

        return {"on": lambda name: self.sheet.expression(self.at_least(place[name])), "at": at}

    def is_free(self, i: int, j: int) -> bool:
        return (min(i, j), max(i, j)) in self.pairs

    def apart(self, i: int, j: int, gap: int) -> Terms:
        if self.is_free(i, j):
            return [(1, ("apart", min(i, j), max(i, j), gap))]
        return [(1, ONE)] if self.screen.least[i, j] >= gap else []

    def distance(self, plan: Plan, *, with_separations: bool) -> Terms:
        """0 at this plan, and at least 1 at any other."""
        terms: Terms = []
        for antenna, level in enumerate(self.network.levels(plan).tolist()):
            terms += [(1, ONE), (-1, self.x(antenna, level))] if level else self.at_least(antenna)
        separation = self.network.separation(plan)
        for i, j in self.pairs if with_separations else ():
            for gap in (1, 2):
                apart = self.apart(i, j, gap)
                terms += [(1, ONE), *times(-1, apart)] if separation[i, j] >= gap else apart
        return terms

    def decode(self, value: Value) -> Plan:
        level, separation = np.zeros(len(self.levels), dtype=np.int64), self.screen.least.copy()
        for antenna, levels in enumerate(self.levels):
            for each in levels:
                if self.fixed[antenna] or value(self.sheet.variables["x", antenna, each]) > 0.5:
                    level[antenna] = each
        for i, j in self.pairs:
            gap = sum(round(value(self.sheet.variables["apart", i, j, gap])) for gap in (1, 2))
            separation[i, j] = separation[j, i] = gap
        return self.network.plan(level, separation)

    def values(self, plan: Plan) -> Iterator[tuple[Key, float]]:
        chosen, separation = 0, self.network.separation(plan)
        yield ONE, 1
        for antenna, level in enumerate(self.network.levels(plan).tolist()):
            if level:
                chosen |= self._bit(antenna, level)
                yield self.x(antenna, level), 1
        for i, j in self.pairs:
            yield from ((("apart", i, j, gap), 1) for gap in range(1, separation[i, j] + 1))
        yield from ((key, 1) for members, key in self._sets.items() if members & chosen)

    def _bit(self, antenna: int, level: int) -> int:
        return 1 << (antenna * self.network.powers.shape[1] + level)

    def _choose_powers(self) -> None:
        for antenna, levels in enumerate(self.levels):
            for level in levels:
                self.sheet.declare(self.x(antenna, level))
            self.sheet.at_most("one_power", self.at_least(antenna), 1)
            if not self.network.allowed[antenna, 0]:
                self.sheet.at_most("forced_on", times(-1, self.at_least(antenna)), -1)

    def _choose_separations(self) -> None:
        """(2.35)-(2.37), for the pairs of which one can serve where the other is heard."""
        found, sheet = self.screen, self.sheet
        meet = found.shared(self.network.traffic + self.network.weight, np.ones_like(found.contends)) > 0
        self.pairs = {(i, j) for i, j in np.argwhere(np.triu((meet | meet.T) & (found.least < found.most))).tolist()}
        spent: list[Terms] = [[(int((found.least == gap).sum()) // 2, ONE)] for gap in (1, 2)]
        for i, j in sorted(self.pairs):
            one, two = (sheet.declare(("apart", i, j, gap)) for gap in (1, 2))
            sheet.at_most("nested", [(1, two), (-1, one)], 0)
            for antenna in (i, j):
                sheet.at_most("both_on", [(1, one), *times(-1, self.at_least(antenna))], 0)
            spent[0] += [(1, one), (-1, two)]
            spent[1].append((1, two))
        for terms, budget in zip(spent, self.network.budgets):
            sheet.at_most("separation_budget", terms, budget)

    def _choose_servers(self) -> None:
        """Also sums up `coverage`, each antenna's `offered` traffic, and the `interfered` weight."""
        network, found = self.network, self.screen
        settled = ~found.undecided & (found.server >= 0)
        traffic = np.bincount(found.server[settled], network.traffic[settled], len(self.levels))
        offered: list[Terms] = [[(float(amount), ONE)] for amount in traffic]
        self.coverage: Terms = [(int(settled.sum()), ONE)]
        self.interfered: Terms = [(float(network.weight[settled & found.low].sum()), ONE)]
        for n, signals in self._signals():
            ways, amount = list(self._ways(signals)), float(network.traffic[n])
            for way in ways:
                self.coverage += way.serves
                offered[way.signal.antenna] += times(amount, way.serves)
            if network.weight[n]:
                self.pixels[n] = Pixel(self.sheet.declare(("low", n)), signals, ways)
                self.interfered.append((float(network.weight[n]), self.pixels[n].low))
        self.offered = [[(value, key) for key, value in gathered(terms).items()] for terms in offered]

    def _signals(self) -> Iterator[tuple[int, list[Signal]]]:
        network, found = self.network, self.screen
        links = np.flatnonzero(found.undecided[found.pixel] & (found.contends | (network.weight > 0)[found.pixel]))
        row, column = np.nonzero(network.allowed[found.antenna[links], 1:])
        antenna, pixel, level = found.antenna[links[row]], found.pixel[links[row]], column + 1
        dbm = np.round(network.powers[antenna, level] + found.gain[links[row]], DECIMALS)
        floor = network.settings.interference_floor
        mw = np.where(dbm > (-np.inf if floor is None else floor), 10 ** (dbm / 10), 0.0)
        order = np.lexsort((antenna, -dbm, pixel))
        heard: defaultdict[int, list[Signal]] = defaultdict(list)
        for n, *signal in zip(*(values[order].tolist() for values in (pixel, antenna, level, dbm, mw))):
            heard[n].append(Signal(*signal))
        return iter(heard.items())

    def _ways(self, signals: list[Signal]) -> Iterator[Way]:
        settings, members = self.network.settings, 0
        stronger: Key | None = None
        for signal in signals:
            if signal.dbm <= settings.min_signal or stronger == ONE:
                return
            antenna, level = signal.antenna, signal.level
            before, members = members, members | self._bit(antenna, level)
            certain = not self.network.allowed[antenna, 0] and level == self.levels[antenna][0]
            if stronger is None:
                any_on = ONE if certain else self.x(antenna, level)
            else:
                if members not in self._sets:
                    key = ONE if certain else ("any_on", len(self._sets))
                    self._sets[members] = self.sheet.declare(key, implied=True)
                any_on = self._sets[members]
                if (before, members) not in self._steps:
                    self._steps.add((before, members))
                    self.sheet.either("server_is_on", any_on, stronger, self.x(antenna, level))
                    self.sheet.at_most("strongest_serves", [*self.at_least(antenna, level), (-1, any_on)], 0)
            room = 10 ** ((signal.dbm - settings.cir_target) / 10) * (1 + TOLERANCE)
            yield Way(signal, [(1, any_on)] if stronger is None else [(1, any_on), (-1, stronger)], stronger, room)
            stronger = any_on
