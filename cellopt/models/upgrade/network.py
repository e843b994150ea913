"""The instance, its plans, and their evaluation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cellopt.models.base import Bools, Evaluation, Floats, Instance, Ints, Violation
from cellopt.models.noise import whole
from cellopt.models.rules import Decision, one_hot
from cellopt.models.upgrade.coupling import Coupling
from cellopt.models.upgrade.reception import Reception
from cellopt.models.upgrade.settings import Settings

KINDS = ("sectorisation", "micro", "macro")
SECTORISATION, MICRO, MACRO = range(3)
_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class Plan:
    """A choice at each location.

    option[location]: the number of the option that stands there.
    """

    option: Ints

    def __post_init__(self) -> None:
        object.__setattr__(self, "option", whole(self.option, "option"))


@dataclass(frozen=True, eq=False)
class Loads:
    """A plan at work. `load` is by standing cell, and saturated where the true loads `diverge`."""

    cells: Ints
    coupling: Coupling
    load: Floats
    diverge: bool
    overload: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Network(Instance[Plan]):
    """Locations, their options, the options' cells, and pixels. All are numbered from 0.

    Exactly one option stands at each location. Where nothing is built, that is an option with no cells. Options are
    sorted by location, and cells by option.

    locations[location], options[option], cells[cell], pixels[pixel]: the ids.
    existing[location]: the option that stands today.
    location_of[option]: its location.
    cost[option]: what it costs to choose it.
    kind[option]: 0 for a sectorisation, 1 for a micro site and 2 for a macro site.
    allowed[option]: false if a part of an instance leaves it out, or a user's rules forbid it.
    option_of[cell]: its option.
    demand[pixel]: in Mbit/s, and above 0.
    power[cell, pixel]: what the pixel receives, in mW. Where few pairs are listed, only those are held, and the whole
        array is made when it is first used as one. `received.matrix()` gives a sparse matrix instead.
    location_xy[location, 2], pixel_xy[pixel, 2]: metres, or None.
    """

    problem: ClassVar[str] = "upgrade"
    name: str
    settings: Settings
    locations: tuple[str, ...]
    existing: Ints
    options: tuple[str, ...]
    location_of: Ints
    cost: Floats
    kind: Ints
    allowed: Bools
    cells: tuple[str, ...]
    option_of: Ints
    pixels: tuple[str, ...]
    demand: Floats
    power: Floats | Reception
    location_xy: Floats | None = None
    pixel_xy: Floats | None = None
    remarks: tuple[str, ...] = ()

    def caveats(self) -> tuple[str, ...]:
        return self.remarks

    @cached_property
    def received(self) -> Reception:
        return self.power if isinstance(self.power, Reception) else Reception(self.power)

    @cached_property
    def first_option(self) -> Ints:
        """Location l has the options from first_option[l] up to first_option[l + 1]."""
        return np.searchsorted(self.location_of, np.arange(len(self.locations) + 1))

    @cached_property
    def first_cell(self) -> Ints:
        """Option o has the cells from first_cell[o] up to first_cell[o + 1]."""
        return np.searchsorted(self.option_of, np.arange(len(self.options) + 1))

    @cached_property
    def option_ids(self) -> tuple[str, ...]:
        """Each option's name with that of its location."""
        return tuple(f"{self.locations[at]}/{name}" for at, name in zip(self.location_of, self.options))

    def describe(self) -> str:
        upgrades = len(self.options) - len(self.locations)
        counts = len(self.locations), upgrades, len(self.cells), len(self.pixels), self.demand.sum()
        return "{:,} locations, {:,} upgrades, {:,} cells, {:,} pixels, {:,.1f} Mbit/s".format(*counts)

    def cheapest(self, among: Bools) -> Ints:
        """Each location's cheapest option of these."""
        return np.lexsort((self.cost, ~among, self.location_of))[self.first_option[:-1]]

    def standing(self, plan: Plan) -> Ints:
        return np.flatnonzero(plan.option[self.location_of[self.option_of]] == self.option_of)

    def coupling(self, plan: Plan) -> Coupling:
        return Coupling(self.received, self.standing(plan), self.demand, self.settings)

    def loads(self, plan: Plan) -> Loads:
        """The loads, and each pixel's overload traffic (A.2.1)."""
        coupling = self.coupling(plan)
        fixed = coupling.fixed_point()
        load = coupling.saturated() if fixed is None else fixed
        limit = self.settings.load_limit
        excess = np.where(load > limit + _NOISE, 1 - limit / np.maximum(load, limit), 0.0)
        overload = np.bincount(coupling.pixel, coupling.traffic * excess[coupling.cell], len(self.pixels))
        return Loads(self.standing(plan), coupling, load, fixed is None, overload.astype(float))

    def decisions(self) -> dict[str, Decision]:
        """stands[location, option] is 1 for the option that stands there."""
        names, name_of = np.unique(self.options, return_inverse=True)
        offered = set(zip(self.location_of.tolist(), name_of.tolist()))
        stands = Decision(
            {"location": self.locations, "option": names.tolist()},
            lambda plan: one_hot(name_of[plan.option], len(names)),
            exists=lambda *place: place in offered,
        )
        return {"stands": stands}

    def narrowed(self, name: str, places: tuple[Ints, ...], lower: Floats, upper: Floats) -> "Network":
        allowed, name_of = self.allowed.copy(), np.unique(self.options, return_inverse=True)[1]
        for location, named, least, most in zip(*places, lower, upper):
            there = slice(self.first_option[location], self.first_option[location + 1])
            allowed[there] &= np.where(name_of[there] == named, most > 0, least < 1)
        return replace(self, allowed=allowed)

    def evident_conflict(self) -> tuple[Violation, ...]:
        empty = (self.locations[at] for at in np.flatnonzero(np.bincount(self.location_of, self.allowed) == 0))
        return tuple(Violation("option", (name,), f"no option is allowed at {name}") for name in empty)

    def evaluate(self, plan: Plan) -> Evaluation:
        loads = self.loads(plan)
        upgrades = plan.option[plan.option != self.existing]
        kpis: dict[str, Any] = {"upgrades": len(upgrades)}
        kpis |= {kind: int((self.kind[upgrades] == code).sum()) for code, kind in enumerate(KINDS)}
        kpis |= self._performance(loads)
        highest = float(loads.load.max(initial=0))
        return Evaluation(float(self.cost[plan.option].sum()), tuple(self._faults(plan, loads)), kpis, (highest,))

    def problem_zones(self, plan: Plan) -> Ints:
        """Each pixel's zone, worst first, or -1. Overloaded cells share a zone if one is a runner-up in the other."""
        loads = self.loads(plan)
        coupling, zone = loads.coupling, np.full(len(self.pixels), -1)
        troubled = np.flatnonzero(loads.overload > self.settings.tolerated_overload)
        if len(troubled):
            leader = self.received.strongest(loads.cells)[0]
            best, second = leader[troubled], self.received.strongest(loads.cells, besides=leader)[0][troubled]
            joined = (second >= 0) & (loads.load[second] > self.settings.load_limit)
            borders = sparse.coo_array((np.ones(joined.sum()), (best[joined], second[joined])), (coupling.count,) * 2)
            group = connected_components(borders, directed=False)[1][best]
            worst_first = np.argsort(-np.bincount(group, loads.overload[troubled]), kind="stable")
            zone[troubled] = np.argsort(worst_first)[group]
        return zone

    def _performance(self, loads: Loads) -> dict[str, Any]:
        coupling, load = loads.coupling, loads.load
        kpis = {
            "max_load": None if loads.diverge else float(load.max(initial=0)),
            "overloaded_cells": int((load > self.settings.load_limit + _NOISE).sum()),
            "overload_mbps": float(loads.overload.sum()),
            "carried_mbps": float(coupling.traffic @ (1 / np.maximum(load, 1))[coupling.cell]),
        }
        if len(coupling.traffic):
            # A user who shares a cell's time with the others gets the part of the rate that is not in use.
            throughput = coupling.rate(np.minimum(load, 1)) * np.maximum(1 - load, 0)[coupling.cell]
            order = np.argsort(throughput)
            edge = np.searchsorted(np.cumsum(coupling.traffic[order]), 0.05 * coupling.traffic.sum())
            kpis["mean_throughput_mbps"] = float(np.average(throughput, weights=coupling.traffic))
            kpis["edge_throughput_mbps"] = float(throughput[order[edge]])
        return kpis

    def _faults(self, plan: Plan, loads: Loads) -> Iterator[Violation]:
        coupling, limit = loads.coupling, self.settings.load_limit
        for option in plan.option[~self.allowed[plan.option]]:
            location = self.locations[self.location_of[option]]
            yield Violation("option", (location,), f"{self.options[option]} is not allowed at {location}")
        unserved = np.flatnonzero(np.bincount(coupling.pixel, minlength=len(self.pixels)) == 0)
        if len(unserved):
            text = f"no cell reaches pixel {self.pixels[unserved[0]]} ({len(unserved):,} such pixels in all)"
            yield Violation("coverage", (), text)
        suffers = 1.0 * (loads.overload[coupling.pixel] > self.settings.tolerated_overload)
        overloaded = (loads.load > 1 + _NOISE) | ((loads.load > limit + _NOISE) & (coupling.by_cell(suffers) > 0))
        rows = sorted(np.flatnonzero(overloaded), key=lambda row: -loads.load[row])
        names = tuple(self.cells[loads.cells[row]] for row in rows)
        if loads.diverge:
            yield Violation("load", names, "the loads diverge: no load is enough for the interference that it causes")
        for name, row in zip(names, rows):
            amount = f"{'at least ' if loads.diverge else ''}{loads.load[row]:.4g}"
            yield Violation("load", (name,), f"cell {name} has a load of {amount}, over {limit:g}")
