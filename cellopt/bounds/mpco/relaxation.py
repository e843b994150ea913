"""`cumulative` with only the rows that have been found to matter.

Levels that no such row names are merged, so a model with few rows has few columns too.
"""

from collections.abc import Callable

import numpy as np

from cellopt.backends.job import Job, Report, Update
from cellopt.backends.matrix import Vector
from cellopt.bounds.mpco.fixing import promising_levels
from cellopt.bounds.mpco.linear import priced, ruled_matrix, vector_of
from cellopt.engine.exact import job_for, run_job
from cellopt.engine.run import Run
from cellopt.formulations.mpco.covering import Covering
from cellopt.formulations.mpco.cumulative import SOLVER_OPTIONS
from cellopt.formulations.mpco.decisions import raised
from cellopt.formulations.mpco.rule_rows import rule_rows
from cellopt.models.base import Floats, Ints
from cellopt.models.mpco import Network, Plan

Found = Callable[[Plan], object]
_TOLERANCE = 1e-6
_RULE_MARGIN = 1e-5
_ROWS_A_STAIRCASE = 4
# The simplex method is several times the quicker on staircases, and crawls where rows are long.
_INTERIOR_POINT = {"solver": "ipx", "run_crossover": "off"}


class Relaxation:
    """`covering` always holds an optimal plan, so a bound on any of its rows is a bound on the network.

    Each solve passes its solutions to `found`, as plans that may break rows not yet taken.
    `roundings` holds the last solution: rounded up, and then down if it was an LP's.
    The rows of a user's rules are always taken.
    """

    def __init__(self, covering: Covering) -> None:
        self.covering = covering
        self.roundings: list[Plan] = []
        self._taken = np.zeros(covering.label.max(initial=0) + 1, dtype=bool)
        self._prices = np.zeros(len(self._taken))
        self._rule_prices: Floats | None = None
        self._tighten(covering.ladder.is_lowest.astype(float))

    @property
    def rows(self) -> Covering:
        return self.covering.rows(self._taken[self.covering.label])

    def take_all(self) -> None:
        self._taken[:] = True

    def solve_lp(self, run: Run[Network], found: Found) -> None:
        """Prove the LP bound, taking in rows until none is broken."""
        ladder, rule_count = self.covering.ladder, len(rule_rows(run.instance))
        while not run.stopped:
            rows = self.rows
            run.announce(f"LP on {rows.row_count:,} of {self.covering.row_count:,} rows")
            options = _INTERIOR_POINT if rows.has_long_rows else {}
            job = job_for(run, ruled_matrix(rows.merged(), run.instance).relaxed(), options=options)
            final = _solve(run, "highs", job, lambda update: None)
            if final.bound is not None:
                run.prove(final.bound)
            if final.status == "infeasible" and run.plan is None:
                run.prove_infeasible()
            if final.status != "optimal" or final.x is None:
                break
            self._prices[:] = 0
            if final.duals is not None:
                self._prices[rows.label] = final.duals[: rows.row_count].clip(min=0)
            self._rule_prices = final.duals[-rule_count:] if rule_count and final.duals is not None else None
            shares = _shares(rows, final.x)
            found(ladder.plan(ladder.highest_of(shares > 0.5 + _TOLERANCE)))
            self.roundings = [ladder.plan(ladder.highest_of(shares > cut)) for cut in (_TOLERANCE, 1 - _TOLERANCE)]
            if not self._tighten(shares):
                break

    def fix(self, run: Run[Network]) -> float:
        """Drop the levels that the last LP and the best plan rule out, and reduce. Returns the share of levels left."""
        run.announce("fixing by reduced cost")
        before = costed = self.covering
        most = run.objective
        if run.plan is None:
            return 1.0
        if self._rule_prices is not None:
            costed, constant = priced(before, run.instance, self._rule_prices)
            # A plan may use a rule's tolerance.
            most += _RULE_MARGIN * (most + abs(constant)) - constant
        allowed = promising_levels(costed, self._prices[before.label], most, lambda: run.stopped)
        after = before.within(allowed)
        assert after is not None, "an optimal plan's levels are never ruled out"
        self.covering = after
        return len(after.ladder.power) / len(before.ladder.power)

    def solve_core(self, run: Run[Network], width: int, found: Found) -> None:
        """Search within `width` levels of the last solution and the best plan, and take in the rows there."""
        ladder = self.covering.ladder
        near = np.zeros(len(ladder.power), dtype=bool)
        for plan in filter(None, (run.plan, *self.roundings)):
            near |= np.abs(np.arange(len(ladder.power)) - ladder.chosen(plan)[ladder.cell]) <= width
        if core := self.covering.within(near):
            self._taken[core.label] = True
            self._solve_integer(run, core, lambda shares: found(_plan(core, shares)), lambda bound: None)

    def solve_mip(self, run: Run[Network], found: Found) -> bool:
        """Solve the rows taken in integers, and take in rows that its solutions break. False if there are none."""
        rows, before = self.rows, self._taken.sum()

        def examine(shares: Floats) -> None:
            self.roundings = [_plan(rows, shares)]
            found(self.roundings[0])
            self._tighten(shares)

        if self._solve_integer(run, rows, examine, run.prove) == "infeasible" and run.plan is None:
            run.prove_infeasible()
        return bool(self._taken.sum() > before)

    def _solve_integer(
        self, run: Run[Network], rows: Covering, examine: Callable[[Floats], object], prove: Callable[[float], None]
    ) -> str | None:
        if run.stopped:
            return None
        network, rules = run.instance, rule_rows(run.instance)
        model, backend = rows.merged(), run.backend or ("highs" if rules.floats.any() else "cpsat")
        run.announce(f"{backend} on {rows.row_count:,} of {self.covering.row_count:,} rows")
        run.board.backend = backend

        def post(update: Update) -> None:
            # Which solutions are seen on the way depends on timing, so a run that must repeat takes the last alone.
            if update.x is not None and (update.status or run.iterations is None):
                shares = _shares(rows, update.x.round())
                if rules:
                    run.offer(raised(network, _plan(rows, shares), update.x[-len(network.cells) :] * rules.floats))
                examine(shares)
            if update.bound is not None:
                prove(update.bound)

        start = None if run.plan is None else vector_of(model.ladder, run.plan, network)
        options = {**SOLVER_OPTIONS.get(backend, {}), **run.options}
        return _solve(run, backend, job_for(run, ruled_matrix(model, network), start, options), post).status

    def _tighten(self, shares: Floats) -> bool:
        """Take in some of the rows that a solution breaks. False if it breaks none."""
        covering = self.covering
        lack = 1 - covering.incidence @ shares
        broken = (lack > _TOLERANCE) & ~self._taken[covering.label]
        short = np.diff(covering.starts) == 2
        self._taken[_spread(covering.rows(broken & short))] = True
        self._taken[_deepest(covering.rows(broken & ~short), lack[broken & ~short], shares)] = True
        return bool(broken.any())


def _solve(run: Run[Network], backend: str, job: Job, report: Report) -> Update:
    final = run_job(run, backend, job, report)
    return final if final.status else Update(status="stopped")


def _plan(rows: Covering, shares: Floats) -> Plan:
    return rows.ladder.plan(rows.ladder.highest_of(shares > 0))


def _shares(rows: Covering, x: Vector) -> Floats:
    """From a solution of the merged rows: how far each cell runs at each of its levels or above."""
    merged, next_named = rows.ladder.only(rows.named)
    shares = np.ones(len(merged.power))
    shares[~merged.is_lowest] = x[: (~merged.is_lowest).sum()]
    return np.where(next_named >= 0, shares[next_named], 0.0)


def _spread(broken: Covering) -> Ints:
    """Labels of a few rows of two terms for each pair of cells, evenly spaced along its staircase."""
    terms, cells = broken.terms.reshape(-1, 2), len(broken.ladder.first)
    pair = broken.ladder.cell[terms] @ [cells, 1]
    order = np.lexsort((terms[:, 0], pair))
    _, first, group, count = np.unique(pair[order], return_index=True, return_inverse=True, return_counts=True)
    step = -(-count // _ROWS_A_STAIRCASE)[group]
    return broken.label[order[(np.arange(len(order)) - first[group]) % step == step // 2]]


def _deepest(broken: Covering, lack: Floats, shares: Floats) -> Ints:
    """Labels of the rows dearest to mend: one for each two cells that are the cheapest to mend some row."""
    ladder = broken.ladder
    rise = ladder.running_sum(ladder.rise * (1 - shares))[broken.terms]
    by_rise = np.lexsort((rise, broken.row))
    cheapest, second = by_rise[broken.starts[:-1]], by_rise[broken.starts[:-1] + 1]
    cells = np.sort(ladder.cell[broken.terms[np.column_stack([cheapest, second])]], axis=1)
    order = np.argsort(-lack * rise[cheapest], kind="stable")
    return broken.label[order[np.unique((cells @ [len(ladder.first), 1])[order], return_index=True)[1]]]
