"""Candidate antennas over a grid of pixels, and the limits that a plan must meet."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from cellopt.models.app.channels import channel_criteria, spectrum_faults
from cellopt.models.app.criteria import criteria
from cellopt.models.app.erlang import erlang_capacity
from cellopt.models.app.plan import Plan
from cellopt.models.app.settings import DECIMALS, LIMITS, TOLERANCE, Settings
from cellopt.models.base import Bools, Evaluation, Floats, Instance, Ints, Violation
from cellopt.models.noise import SOLVER_NOISE
from cellopt.models.rules import Decision

_BOUNDED = (
    *("coverage", "traffic_coverage", "carried", "blocked", "excess"),
    *("cost", "antennas", "sites", "trxs", "separations1", "separations2"),
)
_OBJECTIVES = {"traffic": "traffic_below_target", "area": "pixels_below_target", "cost": "cost"}


@dataclass(frozen=True, eq=False, repr=False)
class Network(Instance[Plan]):
    """APP1: every antenna is taken to use the same channel. Antennas, sites and pixels are numbered from 0.

    A link is an antenna and a pixel that hears it. Links are sorted by antenna.

    antennas[antenna], sites[site], pixels[pixel]: the ids.
    site_of[antenna]: its site.
    powers[antenna, level]: dBm, rising with the level. Level 0 is off; it and unused levels are NaN.
    allowed[antenna, level]: the levels that a plan may use.
    antenna_cost[antenna], site_cost[site]: the cost of using it.
    antenna_xy[antenna, 2], xy[pixel, 2]: metres, or NaN.
    azimuth[antenna]: degrees clockwise from north, or NaN.
    traffic[pixel]: subscribers.
    first_link[antenna + 1]: antenna a has the links from first_link[a] up to first_link[a + 1].
    link_pixel[link], link_gain[link]: its pixel, and the gain in dB.
    reference: the plan that searches start from, or None.
    held[antenna], held_separation[antenna, antenna]: in a part of `lns`, pairs of held antennas keep these
        separations. Otherwise they are None.
    """

    problem: ClassVar[str] = "app1"
    separates: ClassVar[bool] = False
    name: str
    settings: Settings
    antennas: tuple[str, ...]
    site_of: Ints
    sites: tuple[str, ...]
    powers: Floats
    allowed: Bools
    antenna_cost: Floats
    site_cost: Floats
    antenna_xy: Floats
    azimuth: Floats
    pixels: tuple[str, ...]
    traffic: Floats
    xy: Floats
    first_link: Ints
    link_pixel: Ints
    link_gain: Floats
    reference: Plan | None = None
    held: Bools | None = None
    held_separation: Ints | None = None
    remarks: tuple[str, ...] = ()

    @cached_property
    def capacity(self) -> Floats:
        """The traffic that 0, 1, 2, ... TRXs carry."""
        settings = self.settings
        erlang = [erlang_capacity(trxs, settings.blocking) for trxs in range(1, settings.trx_per_antenna + 1)]
        return np.array([0.0, *erlang]) / settings.erlang_per_subscriber

    @cached_property
    def leak(self) -> Floats:
        """The share of a signal that interferes at a separation of 0, 1 and 2."""
        return np.array([1.0, 10 ** (-self.settings.adjacent_protection / 10), 0.0])

    @cached_property
    def weight(self) -> Floats:
        """What each pixel adds to the objective while it is below the CIR target."""
        objective = self.settings.objective
        return self.traffic if objective == "traffic" else np.full(len(self.pixels), float(objective == "area"))

    @property
    def budgets(self) -> tuple[int, int]:
        """How many pairs may be separated by 1, and by 2."""
        settings = self.settings
        return (settings.max_separations1 or 0, settings.max_separations2 or 0) if self.separates else (0, 0)

    @property
    def limits(self) -> dict[str, float]:
        """The limits in force, by their settings' names."""
        stated = {name: value for name in LIMITS[:-2] if (value := getattr(self.settings, name)) is not None}
        return stated | dict(zip(LIMITS[-2:], self.budgets)) if self.separates else stated

    @cached_property
    def link_antenna(self) -> Ints:
        return np.repeat(np.arange(len(self.antennas), dtype=np.int32), np.diff(self.first_link))

    @cached_property
    def highest_dbm(self) -> Floats:
        """Each antenna's highest allowed power; minus infinity if it must be off."""
        return np.where(self.allowed[:, 1:], self.powers[:, 1:], -np.inf).max(axis=1)

    @cached_property
    def reach(self) -> sparse.csr_array:
        """Antennas x pixels: 1 where the antenna can cover the pixel."""
        can = np.round(self.highest_dbm[self.link_antenna] + self.link_gain, DECIMALS) > self.settings.min_signal
        where = (self.link_antenna[can], self.link_pixel[can])
        return sparse.csr_array((np.ones(can.sum(), np.float32), where), (len(self.antennas), len(self.pixels)))

    @cached_property
    def overlap(self) -> sparse.csr_array:
        """For two different antennas, how many pixels both can cover."""
        shared = sparse.triu(self.reach @ self.reach.T, 1)
        return sparse.csr_array(shared + shared.T, dtype=float)

    def plan(self, level: Ints, separation: Ints | None = None) -> Plan:
        """The plan with each antenna at its level, and a symmetric matrix of separations."""
        power = self.powers[np.arange(len(level)), level]
        return Plan(power) if separation is None or not self.separates else Plan.separated(power, separation)

    def levels(self, plan: Plan) -> Ints:
        """For each antenna, the allowed level nearest to the plan's power."""
        far = 1e6
        distance = np.abs(np.nan_to_num(self.powers, nan=-far) - np.nan_to_num(plan.power, nan=-far)[:, None])
        return np.where(self.allowed, distance, np.inf).argmin(axis=1)

    def separation(self, plan: Plan) -> Ints:
        """The separations that count in this problem."""
        return (plan if self.separates else Plan(plan.power)).separation()

    def decisions(self) -> dict[str, Decision]:
        """on[antenna], and at[antenna, power] for each of the antenna's own powers in dBm."""
        powers, dbm = self.powers, self._distinct_dbm
        at = Decision(
            {"antenna": self.antennas, "power": dbm.tolist()},
            lambda plan: np.abs(plan.power[:, None] - dbm) < 10.0**-DECIMALS,
            exists=lambda antenna, power: dbm[power] in powers[antenna],
        )
        return {"on": Decision({"antenna": self.antennas}, lambda plan: plan.on), "at": at}

    def narrowed(self, name: str, places: tuple[Ints, ...], lower: Floats, upper: Floats) -> "Network":
        powers, allowed = self.powers[places[0]], self.allowed.copy()
        meant = ~np.isnan(powers) if name == "on" else powers == self._distinct_dbm[places[1], None]
        np.logical_and.at(allowed, places[0], np.where(meant, upper[:, None] > 0, lower[:, None] < 1))
        return replace(self, allowed=allowed)

    @cached_property
    def _distinct_dbm(self) -> Floats:
        return np.unique(self.powers[~np.isnan(self.powers)])

    def evaluate(self, plan: Plan) -> Evaluation:
        found = criteria(self, plan)
        violations = (*self._wrong_antennas(plan), *self._missed_limits(found))
        found |= {} if plan.channels is None else channel_criteria(self, plan)
        violations += () if self.settings.channels is None else tuple(spectrum_faults(self, plan))
        return Evaluation(float(found[_OBJECTIVES[self.settings.objective]]), violations, found)

    def cleaned(self, plan: Plan) -> Plan:
        power = np.asarray(plan.power, dtype=float)
        near = np.abs(self.powers - power[:, None]) <= SOLVER_NOISE * np.maximum(np.abs(self.powers), 1)
        level = np.where(near, np.abs(self.powers - power[:, None]), np.inf).argmin(axis=1)
        return replace(plan, power=np.where(near.any(axis=1), self.powers[np.arange(len(power)), level], power))

    def limits_of(self, plan: Plan) -> dict[str, Any]:
        """The limits that ask for a plan at least as good as this one (section 2.5.1)."""
        found = criteria(self, plan)
        return {name: found[criterion] for name, criterion in zip(LIMITS, _BOUNDED) if criterion in found}

    def describe(self) -> str:
        return (
            f"{len(self.antennas):,} antennas on {len(self.sites):,} sites, up to {self.powers.shape[1] - 1} "
            f"powers, {len(self.pixels):,} pixels, traffic {self.traffic.sum():,.0f}"
        )

    def evident_conflict(self) -> tuple[Violation, ...]:
        """Limits that even every antenna at full power, or only the forced ones, would miss."""
        if stuck := [self.antennas[antenna] for antenna in np.flatnonzero(~self.allowed.any(axis=1))]:
            return tuple(Violation("power", (name,), f"{name} may be neither on nor off") for name in stuck)
        forced = ~self.allowed[:, 0]
        reached = np.bincount(self.reach.indices, minlength=len(self.pixels)) > 0
        traffic = self.traffic[reached].sum() / self.traffic.sum() if self.traffic.any() else 1.0
        sites = np.unique(self.site_of[forced])
        cost = (self.antenna_cost[forced] + self.settings.trx_cost).sum() + self.site_cost[sites].sum()
        best = {"coverage": reached.mean(), "traffic_coverage": traffic, "carried": traffic, "cost": cost}
        best |= {"antennas": forced.sum(), "sites": len(sites), "trxs": forced.sum()}
        return tuple(self._missed_limits(best, "is at best"))

    def caveats(self) -> tuple[str, ...]:
        if self.separates and not any(self.budgets):
            return (*self.remarks, "max_separations1 and max_separations2 allow no separation, so app2 is app1")
        return self.remarks

    @property
    def asks_for_nothing(self) -> bool:
        """Whether switching everything off is feasible, and so optimal."""
        return bool(self.allowed[:, 0].all()) and not any(self.limits.get(name) for name in LIMITS[:3])

    def _wrong_antennas(self, plan: Plan) -> Iterator[Violation]:
        matches = np.abs(self.powers - plan.power[:, None]) < 10.0**-DECIMALS
        matches[:, 0] = ~plan.on
        for antenna in np.flatnonzero(~(matches & self.allowed).any(axis=1)):
            name, power = self.antennas[antenna], plan.power[antenna]
            if np.isnan(power):
                yield Violation("forced on", (name,), f"{name} is off")
            elif not self.allowed[antenna, 1:].any():
                yield Violation("forced off", (name,), f"{name} is on")
            else:
                choices = " ".join(f"{each:g}" for each in self.powers[antenna, 1:][self.allowed[antenna, 1:]])
                yield Violation("power", (name,), f"{name} is at {power:g} dBm, not one of {choices}")
        if self.held is not None:
            changed = (self.separation(plan) != self.held_separation) & np.outer(self.held, self.held)
            for pair in np.argwhere(np.triu(changed)):
                names = tuple(self.antennas[antenna] for antenna in pair)
                yield Violation("held separation", names, f"that of {' and '.join(names)} may not change")

    def _missed_limits(self, found: Mapping[str, Any], verb: str = "is") -> Iterator[Violation]:
        limits = self.limits
        for name, criterion in zip(LIMITS, _BOUNDED):
            if name in limits and criterion in found:
                value, limit, least = found[criterion], limits[name], name.startswith("min")
                if (limit - value if least else value - limit) > TOLERANCE * max(limit, 1):
                    side = "below" if least else "above"
                    yield Violation(name, (), f"{criterion.replace('_', ' ')} {verb} {value:.9g}, {side} {limit:.9g}")


@dataclass(frozen=True, eq=False, repr=False)
class SeparatedNetwork(Network):
    """APP2: some pairs of antennas are promised channels 1 or 2 apart, and blocked traffic can overflow."""

    problem: ClassVar[str] = "app2"
    separates: ClassVar[bool] = True
