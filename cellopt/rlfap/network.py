"""Radio links, the distances that their frequencies should keep, and what a plan costs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cellopt import Decision, Evaluation, Violation, setting
from cellopt.toolkit import Bools, Floats, Instance, Ints, one_hot, parse_ranges

HIGHEST_FREQUENCY = 999_999
NONE = -1


def _channels(raw: object) -> tuple[int, ...]:
    if not (channels := parse_ranges(raw, HIGHEST_FREQUENCY)):
        raise ValueError("it names no channel")
    return channels


@dataclass(frozen=True)
class Settings:
    channels: tuple[int, ...] | None = setting(
        None, "the frequencies in use, such as 1-29; a link with its own list keeps to both", parse=_channels
    )
    reduce: bool | Literal["merge"] = setting(
        True, "before a model is built: true merges duplex pairs and removes dominated values, merge only merges"
    )


@dataclass(frozen=True, eq=False)
class Plan:
    """A frequency for each link.

    frequency[link]: the frequency itself, or -1 if the link has none.
    """

    frequency: Ints

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequency", np.asarray(self.frequency, dtype=np.int64))


@dataclass(frozen=True, eq=False)
class Constraints:
    """Constraint k is on the links `first[k]` and `second[k]`.

    Their frequencies should be more than `distance[k]` apart, or exactly so far if `exact[k]`. Breaking it costs
    `cost[k]`, which is infinite if the constraint is hard.
    """

    first: Ints
    second: Ints
    distance: Ints
    exact: Bools
    cost: Floats

    def __len__(self) -> int:
        return len(self.cost)

    def take(self, rows: Ints | Bools) -> "Constraints":
        return Constraints(self.first[rows], self.second[rows], self.distance[rows], self.exact[rows], self.cost[rows])

    def broken(self, f: Ints, g: Ints) -> Bools:
        """Which constraints break if their links have these frequencies. The last axis runs over the constraints."""
        apart = np.abs(f - g)
        return np.where(self.exact, apart != self.distance, apart <= self.distance)


@dataclass(frozen=True, eq=False, repr=False)
class Network(Instance[Plan]):
    """An instance of `rlfap`. Links are numbered by their place in `links`.

    links[link]: the ids.
    frequencies[frequency]: all that any link may use, in rising order.
    allowed[link, frequency]: the link may use the frequency.
    present[link]: its frequency today, or -1.
    move_cost[link]: what it costs to give the link another. It is infinite if the link is fixed.
    use_cost[link, frequency]: a further cost of each choice, such as interference from outside the network.
    constraints: the arrays `first`, `second`, `distance`, `exact` and `cost`, which is infinite for a hard one.
    reduce: the setting of that name.
    remarks: what was assumed in reading, for every result to repeat.
    """

    problem = "rlfap"
    name: str
    links: tuple[str, ...]
    frequencies: Ints
    allowed: Bools
    present: Ints
    move_cost: Floats
    use_cost: Floats
    constraints: Constraints
    reduce: bool | str = True
    remarks: tuple[str, ...] = ()

    def describe(self) -> str:
        hard = int(np.isinf(self.constraints.cost).sum())
        return (
            f"{len(self.links):,} links, {len(self.frequencies):,} frequencies, "
            f"{hard:,} hard and {len(self.constraints) - hard:,} soft constraints"
        )

    def caveats(self) -> tuple[str, ...]:
        return self.remarks

    def evaluate(self, plan: Plan) -> Evaluation:
        f, rules = plan.frequency, self.constraints
        if f.shape != (len(self.links),):
            return Evaluation(0.0, (Violation("plan", (), f"it has {f.size} frequencies for {len(self.links)} links"),))
        place, broken, moved = self.place_of(f), self.broken(plan), self.moved(plan)
        known = np.flatnonzero(place >= 0)
        in_domain = np.zeros(len(f), dtype=bool)
        in_domain[known] = self.allowed[known, place[known]]
        soft, movable = np.isfinite(rules.cost), np.isfinite(self.move_cost)
        interference, moving = float(rules.cost[broken & soft].sum()), float(self.move_cost[moved & movable].sum())
        kpis = {
            "broken_constraints": int((broken & soft).sum()),
            "interference_cost": interference,
            "moved_links": int(moved.sum()),
            "moving_cost": moving,
            "frequencies_used": len(np.unique(f[f != NONE])),
        }
        violations = tuple(self._violations(f, ~in_domain, moved & ~movable, broken & ~soft))
        return Evaluation(interference + moving + self.use_cost[known, place[known]].sum(), violations, kpis)

    def broken(self, plan: Plan) -> Bools:
        """Which constraints the plan breaks."""
        f, g = plan.frequency[self.constraints.first], plan.frequency[self.constraints.second]
        return self.constraints.broken(f, g) & (f != NONE) & (g != NONE)

    def moved(self, plan: Plan) -> Bools:
        """Which links the plan takes off their present frequency."""
        return (self.present != NONE) & (plan.frequency != NONE) & (plan.frequency != self.present)

    def place_of(self, frequency: Ints) -> Ints:
        """The positions in `frequencies`, or -1."""
        place = np.minimum(np.searchsorted(self.frequencies, frequency), len(self.frequencies) - 1)
        return np.where(self.frequencies[place] == frequency, place, NONE)

    def choice_costs(self) -> Floats:
        """Links x frequencies: what each choice costs on its own. It is infinite where it is not allowed."""
        moves = (self.present[:, None] != NONE) & (self.present[:, None] != self.frequencies)
        return np.where(self.allowed, self.use_cost + np.where(moves, self.move_cost[:, None], 0.0), np.inf)

    def evident_conflict(self) -> tuple[Violation, ...]:
        for i in np.flatnonzero(np.isinf(self.choice_costs()).all(axis=1))[:1]:
            fixed = f"is fixed on {self.present[i]}, which it may not use"
            cause = fixed if self.allowed[i].any() else "has no frequency that it may use"
            return (Violation("domain", (self.links[i],), f"link {self.links[i]} {cause}"),)
        return ()

    def decisions(self) -> Mapping[str, Decision]:
        axes = {"link": self.links, "frequency": self.frequencies.tolist()}
        return {"uses": Decision(axes, lambda plan: one_hot(self.place_of(plan.frequency), len(self.frequencies)))}

    def narrowed(self, name: str, places: tuple[Ints, ...], lower: Floats, upper: Floats) -> "Network":
        (link, place), allowed = places, self.allowed.copy()
        allowed[link[upper < 1], place[upper < 1]] = False
        np.logical_and.at(allowed, link[lower > 0], place[lower > 0, None] == np.arange(len(self.frequencies)))
        return replace(self, allowed=allowed)

    def _violations(self, f: Ints, outside: Bools, moved: Bools, broken: Bools) -> Iterator[Violation]:
        links, rules = self.links, self.constraints
        for i in np.flatnonzero(outside):
            cause = "has no frequency" if f[i] == NONE else f"may not use {f[i]}"
            yield Violation("domain", (links[i],), f"link {links[i]} {cause}")
        for i in np.flatnonzero(moved):
            yield Violation("fixed", (links[i],), f"link {links[i]} is on {f[i]}, but is fixed on {self.present[i]}")
        for k in np.flatnonzero(broken):
            i, j = rules.first[k], rules.second[k]
            rule, needed = ("duplex", "exactly") if rules.exact[k] else ("separation", "more than")
            text = f"links {links[i]} and {links[j]} are on {f[i]} and {f[j]}, not {needed} {rules.distance[k]} apart"
            yield Violation(rule, (links[i], links[j]), text)
