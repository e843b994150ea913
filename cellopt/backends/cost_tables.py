"""The third kind of model, beside Pyomo's and CP-SAT's."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cellopt.backends.indicators import Row, Sum, Variable
from cellopt.backends.matrix import Vector
from cellopt.backends.network import Network
from cellopt.errors import InputError


class CostTables:
    """Variables with finite domains, whose values cost what tables say. The total is minimised.

        m = cellopt.CostTables()
        x, y = m.variable("x", [10, 20, 30]), m.variable("y", ["a", "b"])
        m.cost(x, [0, 1, 5])
        m.cost(x, y, [[0, 2], [math.inf, 0], [1, 1]])
        m.add(x[10] + y["a"] <= 1)

    In a `Built`, `value(x)` gives the value itself, such as 20, and `encode` yields `(x, 20)`. A variable that it
    leaves out has its first value. `x[20]` is the indicator of a value, for rows and for `decisions`.
    """

    def __init__(self) -> None:
        self._variables: list[Variable] = []
        self._constant = 0.0
        self._unary: list[Vector] = []
        self._tables: list[Vector] = []
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._pairs: list[tuple[int, int, int]] = []
        self._rows: list[tuple[str, Row]] = []

    @property
    def variables(self) -> tuple[Variable, ...]:
        """All the variables, in the order in which they were made."""
        return tuple(self._variables)

    def variable(self, name: object, values: Iterable[Any]) -> Variable:
        """A new variable, with `.name` and `.values`. Tables follow the order of the values, which may be of any kind.

        A name such as `f[3,a]` tells `lns` the variable's ids. With no value at all, the model has no solution.
        """
        listed = tuple(values.tolist() if isinstance(values, np.ndarray) else values)
        made = Variable(str(name), listed, len(self._variables))
        if len(made.place) < len(listed):
            raise InputError(f"the variable {name} has a value twice")
        self._variables.append(made)
        self._unary.append(np.zeros(len(listed)))
        return made

    def cost(self, *variables_and_table: Variable | ArrayLike) -> None:
        """Add a constant as `cost(c)`, a cost for each value as `cost(x, costs)`, or a table as `cost(x, y, table)`.

        A table has a row for each value of x and a column for each of y. Costs may be real or negative, and they add
        up. `math.inf` forbids. The table is copied, and equal tables are stored once.
        """
        *given, costs = variables_and_table or (None,)
        if len(given) > 2 or not all(map(self._owns, given)) or isinstance(costs, Variable | None):
            raise InputError("cost takes up to two variables of this model, and then their table")
        scope: list[Variable] = given  # type: ignore[assignment]
        table = _checked(costs, scope)
        if not scope:
            self._constant += float(table)
        elif scope[0] is scope[-1]:
            self._unary[scope[0].index] += table if len(scope) == 1 else table.diagonal()
        elif table.any():
            content = table.tobytes()
            number = self._numbers.setdefault((table.shape, content), len(self._tables))
            if number == len(self._tables):
                self._tables.append(np.frombuffer(content).reshape(table.shape))
            self._pairs.append((scope[0].index, scope[1].index, number))

    def add(self, row: Row | bool, name: str | None = None) -> None:
        """Require a linear inequality or equation in indicators, such as `x[10] + 2 * y["a"] <= 2`."""
        name = name or f"number {len(self._rows) + 1}"
        if isinstance(row, bool | np.bool_):
            row = Sum({}) >= (0 if row else 1)
        if not isinstance(row, Row) or not all(self._owns(variable) for variable, _ in row.body.terms):
            raise InputError(f"the row {name} must compare sums of this model's indicators, as in x[a] + y[b] <= 1")
        if not all(map(math.isfinite, row.body.terms.values())) or not math.isfinite(row.body.constant):
            raise InputError(f"the row {name} has a number that is not finite")
        self._rows.append((name, row))

    def _owns(self, variable: object) -> bool:
        return isinstance(variable, Variable) and variable in self._variables[variable.index : variable.index + 1]


def network_of(model: CostTables) -> tuple[Network, list[str]]:
    """The model as arrays, and the names of its rows."""
    sizes = np.array([len(each) for each in model._unary], dtype=np.int64)
    starts, rows = np.cumsum(sizes) - sizes, [row for _, row in model._rows]
    terms = [
        (number, starts[variable.index] + place, weight)
        for number, row in enumerate(rows)
        for (variable, place), weight in row.body.terms.items()
        if weight
    ]
    row_of, column, weights = np.array(terms).reshape(-1, 3).T
    a = sparse.csr_array((weights, (row_of.astype(int), column.astype(int))), (len(rows), sizes.sum()))
    lower = np.array([_less(row.lower, row.body.constant) for row in rows])
    upper = np.array([_less(row.upper, row.body.constant) for row in rows])
    pairs, unary = np.array(model._pairs, dtype=np.int64).reshape(-1, 3), np.concatenate([[], *model._unary])
    network = Network(sizes, unary, tuple(model._tables), pairs[:, :2], pairs[:, 2], a, lower, upper, model._constant)
    return network, [name for name, _ in model._rows]


def _less(limit: float, constant: float) -> float:
    return 0.0 if math.isclose(limit, constant, rel_tol=1e-12) else limit - constant


def _checked(costs: Any, scope: list[Variable]) -> Vector:
    what = f"the table of {' and '.join(each.name for each in scope)}" if scope else "a constant cost"
    try:
        table = np.asarray(costs, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be made of numbers") from None
    shape = tuple(len(each.values) for each in scope)
    if table.shape != shape:
        raise InputError(f"{what} has the shape {table.shape}, and needs {shape}")
    if not (table > -np.inf).all() or (not scope and table == np.inf):
        raise InputError(f"{what} holds nan or -inf" if scope else f"{what} must be finite")
    return table
