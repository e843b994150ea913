"""`Job.separate` as a constraint handler of SCIP."""

from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_RESULT

from cellopt.backends.answers import Pace
from cellopt.backends.job import Rows, Separate

# Below those of integrality and the linear rows, so that only points that pass these are asked about.
_LAST_PRIORITY = -5_000_000


def include_separator(scip: Any, variables: list[Any], separate: Separate) -> None:
    scip.includeConshdlr(
        _Handler(variables, separate),
        "separate",
        "the rows that the model gives on demand",
        enfopriority=_LAST_PRIORITY,
        chckpriority=_LAST_PRIORITY,
        sepafreq=1,
        needscons=False,
    )


class _Handler(pyscipopt.Conshdlr):
    def __init__(self, variables: list[Any], separate: Separate) -> None:
        self._variables, self._separate = variables, separate
        self._pace = Pace()
        # A check may not change the model, so the rows that it finds wait for the next round of cuts.
        self._waiting: list[Rows] = []

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        if rows := self._broken(solution, candidate=True):
            self._waiting.append(rows)
        return {"result": SCIP_RESULT.INFEASIBLE if rows else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        rows = self._broken(None, candidate=True)
        self._add(rows, needed=True)
        return {"result": SCIP_RESULT.CONSADDED if rows else SCIP_RESULT.FEASIBLE}

    def consenfops(self, constraints: Any, useful: int, infeasible: bool, *_: Any) -> dict[str, Any]:
        # The point of a node without an LP does not move when a row is added.
        return {"result": SCIP_RESULT.INFEASIBLE} if infeasible else self.consenfolp()

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        found, self._waiting = self._waiting, []
        if self._pace.due(self.model.getNTotalNodes(), self.model.getDepth() == 0):
            found.append(self._broken(None, candidate=False))
            self._pace.found(len(found[-1]))
        for rows in found:
            self._add(rows, needed=False)
        return {"result": SCIP_RESULT.CONSADDED if any(found) else SCIP_RESULT.DIDNOTFIND}

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        for variable in self._variables:
            transformed = self.model.getTransformedVar(variable)
            self.model.addVarLocksType(transformed, kind, positive + negative, positive + negative)

    def _broken(self, solution: Any, *, candidate: bool) -> Rows:
        return self._separate(np.array([self.model.getSolVal(solution, each) for each in self._variables]), candidate)

    def _add(self, rows: Rows, *, needed: bool) -> None:
        for columns, values, sense, side in rows.each():
            body = pyscipopt.quicksum(value * self._variables[column] for column, value in zip(columns, values))
            row = pyscipopt.ExprCons(body, None if sense == "L" else side, None if sense == "G" else side)
            self.model.addCons(row, removable=not needed, dynamic=not needed)
