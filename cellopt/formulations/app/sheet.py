"""Variables by name and rows as lists of terms, so that Pyomo and CP-SAT models share what is linear."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

Key = tuple[Any, ...]
Terms = list[tuple[float, Key]]
# The constant 1, which also stands for every choice that is already made.
ONE: Key = ("one", 0)
_SCALE = 2.0**32


def times(factor: float, terms: Terms) -> Terms:
    return [(factor * coefficient, key) for coefficient, key in terms]


class Sheet(ABC):
    """A key is a variable's name and then its index. No variable is negative."""

    model: Any

    def __init__(self) -> None:
        self.variables: dict[Key, Any] = {}
        self.declare(ONE)
        self._write("constant", {ONE: -1.0}, -1.0)

    def declare(self, key: Key, upper: int = 1, *, implied: bool = False) -> Key:
        """A whole variable, made on first mention. An `implied` one may be left continuous."""
        if key not in self.variables:
            self.variables[key] = self._variable(key, upper, implied)
        return key

    def at_most(self, name: str, terms: Terms, upper: float) -> None:
        row = gathered(terms)
        upper -= row.pop(ONE, 0.0)
        if row:
            self._write(name, row, upper)
        elif upper < 0:
            self._write(name, {ONE: 1.0}, 0.0)

    def either(self, name: str, result: Key, first: Key, second: Key) -> None:
        """`result` is 1 only if one of the others is, and is 1 if `first` is."""
        self.at_most(name, [(1, result), (-1, first), (-1, second)], 0)
        if result != ONE:
            self.at_most(name, [(1, first), (-1, result)], 0)

    def expression(self, terms: Terms) -> Any:
        return sum(coefficient * self.variables[key] for coefficient, key in terms)

    @abstractmethod
    def minimise(self, terms: Terms) -> None: ...

    @abstractmethod
    def _variable(self, key: Key, upper: int, implied: bool) -> Any: ...

    @abstractmethod
    def _write(self, name: str, row: dict[Key, float], upper: float) -> Any: ...


class PyomoSheet(Sheet):
    """Each name becomes a component of the model."""

    def __init__(self, name: str) -> None:
        import pyomo.environ as pyo
        from pyomo.core.expr import LinearExpression

        self._pyo, self._linear = pyo, LinearExpression
        self.model = pyo.ConcreteModel(name)
        self.implied: list[Any] = []
        super().__init__()

    def minimise(self, terms: Terms) -> None:
        self.model.objective = self._pyo.Objective(expr=self._sum(gathered(terms) or {ONE: 0.0}))

    def _variable(self, key: Key, upper: int, implied: bool) -> Any:
        if (family := self.model.component(key[0])) is None:
            family = self._pyo.Var(self._pyo.Any, dense=False, within=self._pyo.Reals if implied else self._pyo.Binary)
            self.model.add_component(key[0], family)
            self.implied += [family] if implied else []
        variable = family[key[1:] if len(key) > 2 else key[1]]
        variable.bounds = (0, upper)
        return variable

    def _write(self, name: str, row: dict[Key, float], upper: float) -> None:
        if (family := self.model.component(name)) is None:
            self.model.add_component(name, family := self._pyo.ConstraintList())
        family.add((None, self._sum(row), float(upper)))

    def _sum(self, row: dict[Key, float]) -> Any:
        return self._linear(linear_coefs=list(row.values()), linear_vars=[self.variables[key] for key in row])


class CpSheet(Sheet):
    """Real coefficients are scaled and rounded down, which loses no feasible point."""

    def __init__(self) -> None:
        from ortools.sat.python import cp_model

        self._weighted_sum = cp_model.LinearExpr.weighted_sum
        self.model = cp_model.CpModel()
        super().__init__()

    def either(self, name: str, result: Key, first: Key, second: Key) -> None:
        self.model.add_max_equality(self.variables[result], [self.variables[first], self.variables[second]])

    def at_most_unless(self, terms: Terms, upper: float, given: Key, excuses: Sequence[Key]) -> None:
        """The row holds where `given` is 1 and every excuse is 0."""
        literals = [self.variables[given], *(~self.variables[key] for key in excuses)]
        self._write("", gathered(terms), upper).only_enforce_if(literals)

    def minimise(self, terms: Terms) -> None:
        row = gathered(terms) or {ONE: 0.0}
        self.model.minimize(self._weighted_sum([self.variables[key] for key in row], list(row.values())))

    def _variable(self, key: Key, upper: int, implied: bool) -> Any:
        name = f"{key[0]}{list(key[1:])}"
        return self.model.new_bool_var(name) if upper == 1 else self.model.new_int_var(0, upper, name)

    def _write(self, name: str, row: dict[Key, float], upper: float) -> Any:
        whole = all(value.is_integer() for value in row.values())
        scale = 1.0 if whole else _SCALE / 2.0 ** math.ceil(math.log2(max(map(abs, row.values()))))
        coefficients = [math.floor(value * scale) for value in row.values()]
        limit = math.floor(max(min(upper * scale, 2.0**60), -(2.0**60)))
        return self.model.add(self._weighted_sum([self.variables[key] for key in row], coefficients) <= limit)


def gathered(terms: Terms) -> dict[Key, float]:
    row: defaultdict[Key, float] = defaultdict(float)
    for coefficient, key in terms:
        row[key] += coefficient
    return {key: float(value) for key, value in row.items() if value}
