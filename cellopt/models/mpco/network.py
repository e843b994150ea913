"""The instance, its plans, and their evaluation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse

from cellopt.models.base import Bools, Evaluation, Floats, Instance, Ints, Violation
from cellopt.models.mpco.settings import Settings
from cellopt.models.noise import SOLVER_NOISE
from cellopt.models.rules import Decision

# A power that has been through a text file may come back a last digit short.
READ_ERROR = 1e-13
_POINTS_NAMED = 50


@dataclass(frozen=True, eq=False)
class Plan:
    """A pilot power for each cell.

    power[cell]: in the instance's unit. NaN is a cell that the plan leaves out.
    """

    power: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Network(Instance[Plan]):
    """Cells, test points, and a link for each point that a cell can cover. All are numbered from 0.

    Links are sorted by cell, and then by power. Powers are in the linear unit of the table `power`.

    cells[cell], points[point]: the ids.
    cell[link], point[link]: the link's two ends.
    power[link]: the least power at which the cell covers the point, P_ij.
    pairs[pair, 2]: the set D, as two cells in each row.
    overlap[pair]: how many points both must cover, d_ih.
    min_power[cell], max_power[cell]: its limits.
    required[point]: whether it needs a cover. The others only count towards overlap.
    point_xy[point, 2], cell_xy[cell, 2]: places for pictures, or NaN.
    azimuth[cell]: degrees clockwise from north, or NaN.
    """

    problem: ClassVar[str] = "mpco"

    name: str
    settings: Settings
    cells: tuple[str, ...]
    points: tuple[str, ...]
    cell: Ints
    point: Ints
    power: Floats
    pairs: Ints
    overlap: Ints
    min_power: Floats
    max_power: Floats
    required: Bools
    point_xy: Floats
    cell_xy: Floats
    azimuth: Floats
    remarks: tuple[str, ...] = ()

    def caveats(self) -> tuple[str, ...]:
        return self.remarks

    @cached_property
    def first_link(self) -> Ints:
        """Cell i has the links from first_link[i] up to first_link[i + 1]."""
        return np.searchsorted(self.cell, np.arange(len(self.cells) + 1))

    @cached_property
    def shared_points(self) -> sparse.csr_array:
        """J_ih for every two cells."""
        return points_in_common(self.cell, self.point, len(self.cells))

    @cached_property
    def lowest(self) -> Floats:
        """The least that each cell may run at: its limit, and the power for its nearest point."""
        nearest = np.append(self.power, 0.0)[self.first_link[:-1]] * (np.diff(self.first_link) > 0)
        return np.maximum(nearest, self.min_power)

    @cached_property
    def highest(self) -> Floats:
        """The most that each cell may run at, and minus infinity if its limit is below the whole grid."""
        if self.settings.levels is None:
            return self.max_power
        grid = np.array([-np.inf, *self.settings.levels])
        return grid[np.searchsorted(grid, self.max_power * (1 + READ_ERROR), side="right") - 1]

    @cached_property
    def uniform_power(self) -> float | None:
        """The least total with one power for all cells, each held within its own limits."""
        if self.evident_conflict():
            return None
        choices, lowest = np.unique(self.on_grid(np.append(self.power, 0.0))), self.on_grid(self.lowest)
        low, high = 0, len(choices) - 1
        while low < high:
            middle = (low + high) // 2
            counts, both = self.coverage(np.clip(choices[middle], lowest, self.highest))
            enough = counts[self.required].all() and (both >= self.overlap).all()
            low, high = (low, middle) if enough else (middle + 1, high)
        return float(np.clip(choices[low], lowest, self.highest).sum())

    def on_grid(self, power: Floats) -> Floats:
        """Powers rounded up to the grid, or down to its top."""
        if self.settings.levels is None:
            return power
        grid = np.array(self.settings.levels)
        return grid[np.searchsorted(grid * (1 + READ_ERROR), power).clip(max=len(grid) - 1)]

    def coverage(self, power: Floats) -> tuple[Ints, Ints]:
        """How many cells cover each point, and how many points both cells of each pair cover."""
        on = self.power <= power[self.cell] * (1 + READ_ERROR)
        counts = np.bincount(self.point[on], minlength=len(self.points))
        if not len(self.pairs):
            return counts, np.zeros(0, dtype=int)
        return counts, points_in_common(self.cell[on], self.point[on], len(self.cells))[tuple(self.pairs.T)]

    def decisions(self) -> dict[str, Decision]:
        """power[cell], in the unit of the power table."""
        return {"power": Decision({"cell": self.cells}, lambda plan: plan.power, upper=np.inf, whole=False)}

    def narrowed(self, name: str, places: tuple[Ints, ...], lower: Floats, upper: Floats) -> "Network":
        least, most = self.min_power.astype(float), self.max_power.astype(float)
        least[places] = np.maximum(least[places], lower)
        most[places] = np.minimum(most[places], upper)
        return replace(self, min_power=least, max_power=most)

    def evaluate(self, plan: Plan) -> Evaluation:
        counts, both = self.coverage(plan.power)
        uncovered = np.flatnonzero(self.required & (counts == 0))
        violations = (
            *self._power_violations(plan.power),
            *self._uncovered(uncovered, "is covered by no cell"),
            *self._short_overlaps(both, "both cover"),
        )
        total, uniform = float(np.nansum(plan.power)), self.uniform_power
        kpis = {
            "mean_power": total / len(self.cells),
            "peak_power": float(np.nan_to_num(plan.power).max()),
            "uniform_power": uniform,
            "saving_against_uniform": 1 - total / uniform if uniform else None,
            "mean_cells_per_point": float(counts.mean()),
            "uncovered_points": len(uncovered),
            "pairs_short_of_overlap": int((both < self.overlap).sum()),
        }
        return Evaluation(total, violations, kpis)

    def cleaned(self, plan: Plan) -> Plan:
        """Each power moves to the level or limit that it misses by a solver's tolerance, unless it is on one."""
        # Under rules, a power may be meant to lie just below a level.
        if self.added_rules and self.evaluate(plan).feasible:
            return plan
        power = np.asarray(plan.power, dtype=float)
        slack = SOLVER_NOISE * np.maximum(np.abs(power), SOLVER_NOISE * self.power.max(initial=0))
        if self.settings.levels is not None:
            level = self.on_grid(power - slack)
            return Plan(np.where(np.abs(level - power) <= slack, level, power))
        raised = np.where(power + slack >= self.lowest, np.maximum(power, self.lowest), power)
        on_level = np.bincount(self.cell[self.power == raised[self.cell]], minlength=len(power)) > 0
        missed = (self.power <= np.minimum(power + slack, self.max_power)[self.cell]) & ~on_level[self.cell]
        np.maximum.at(raised, self.cell[missed], self.power[missed])
        return Plan(np.where(power - slack <= self.max_power, np.minimum(raised, self.max_power), raised))

    def evident_conflict(self) -> tuple[Violation, ...]:
        return self._conflict

    @cached_property
    def _conflict(self) -> tuple[Violation, ...]:
        """More power never breaks a rule, so there is a plan unless this finds a conflict."""
        counts, both = self.coverage(self.highest)
        limited = " within the power limits" if (self.power > self.highest[self.cell]).any() else ""
        too_weak = [
            Violation(
                "power",
                (self.cells[i],),
                f"cell {self.cells[i]} needs {self.lowest[i]:.6g} at least, and no power that high is allowed",
            )
            for i in np.flatnonzero(self.lowest > self.highest * (1 + READ_ERROR))
        ]
        return (
            *self._uncovered(np.flatnonzero(self.required & (counts == 0)), f"is reached by no cell{limited}"),
            *self._short_overlaps(both, f"share{limited}"),
            *too_weak,
        )

    def describe(self) -> str:
        sizes = f"{len(self.cells):,} cells, {len(self.points):,} points, {len(self.pairs):,} pairs"
        return f"{sizes}, mean reach {len(self.power) / len(self.cells):,.0f}"

    def _power_violations(self, power: Floats) -> Iterator[Violation]:
        faults = [
            (np.isnan(power), "has no power in the plan", power),
            (power * (1 + READ_ERROR) < self.lowest, "runs at {}, below its lowest level of {}", self.lowest),
            (power > self.max_power * (1 + READ_ERROR), "runs at {}, above its limit of {}", self.max_power),
        ]
        if self.settings.levels is not None:
            listed = np.isclose(power[:, None], self.settings.levels, rtol=READ_ERROR, atol=0).any(axis=1)
            faults.append((~listed & ~np.isnan(power), "runs at {}, which is not one of the levels", power))
        for wrong, text, limit in faults:
            for i in np.flatnonzero(wrong):
                yield Violation("power", (self.cells[i],), f"cell {self.cells[i]} {text.format(power[i], limit[i])}")

    def _uncovered(self, points: Ints, text: str) -> Iterator[Violation]:
        for j in points[:_POINTS_NAMED]:
            links = np.flatnonzero(self.point == j)
            links = links[np.argsort(self.power[links], kind="stable")]
            cells = tuple(self.cells[i] for i in self.cell[links])
            hint = f"; cell {cells[0]} would need {self.power[links[0]]}" if cells else ""
            yield Violation("coverage", cells, f"point {self.points[j]} {text}{hint}")
        if len(rest := points[_POINTS_NAMED:]):
            cells = tuple(self.cells[i] for i in np.unique(self.cell[np.isin(self.point, rest)]))
            yield Violation("coverage", cells, f"each of {len(rest):,} more points {text}")

    def _short_overlaps(self, both: Ints, verb: str) -> Iterator[Violation]:
        for pair in np.flatnonzero(both < self.overlap):
            a, b = (self.cells[i] for i in self.pairs[pair])
            message = f"cells {a} and {b} need an overlap of {self.overlap[pair]}; the points they {verb}: {both[pair]}"
            yield Violation("overlap", (a, b), message)


def points_in_common(cell: Ints, point: Ints, cells: int) -> sparse.csr_array:
    """For every two cells, how many points these links give to both."""
    reach = sparse.csr_array((np.ones(len(cell), dtype=int), (cell, point)), (cells, point.max(initial=0) + 1))
    return (reach @ reach.T).tocsr()
