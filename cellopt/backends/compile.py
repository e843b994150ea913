"""Models of each kind compiled once, with the way between their variables and solution vectors."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellopt.backends.compiled import CompiledPyomo as CompiledPyomo
from cellopt.backends.compiled_tables import CompiledTables as CompiledTables
from cellopt.backends.cost_tables import CostTables
from cellopt.backends.matrix import Vector
from cellopt.errors import Unsupported


@dataclass(frozen=True)
class CompiledCpSat:
    model: str
    size: tuple[int, int, int]

    def vector(self, assignment: Iterable[tuple[Any, float]]) -> Vector:
        x = np.zeros(self.size[0], dtype=np.int64)
        for variable, value in assignment:
            # The negation of variable i has the index ~i.
            index = variable.index
            x[max(index, ~index)] = value if index >= 0 else 1 - value
        return x

    def reader(self, x: Vector) -> Callable[[Any], float]:
        values = x.tolist()
        return lambda variable: values[variable.index] if variable.index >= 0 else 1 - values[~variable.index]


Compiled = CompiledPyomo | CompiledCpSat | CompiledTables


def compile_model(
    model: Any, implied_integer: Sequence[Any] = (), *, every_variable: bool = False, tables: bool = False
) -> Compiled:
    """Cost tables become a linear model, unless the back end takes `tables`."""
    if isinstance(model, CostTables):
        return CompiledTables.of(model) if tables else CompiledTables.of(model).linear()
    if not hasattr(model, "component_objects"):
        return _cpsat(model)
    return compile_pyomo(model, implied_integer, every_variable=every_variable)


def compile_pyomo(
    model: Any, implied_integer: Sequence[Any] = (), *, any_sense: bool = False, every_variable: bool = False
) -> CompiledPyomo:
    """With `any_sense`, an objective that is maximised is negated.

    With `every_variable`, one that is in no row and has no cost gets a column too, for rows that are yet to come.
    """
    # Pyomo is slow to import, and a CP-SAT model does without it.
    from cellopt.backends.assemble import assemble

    return assemble(model, implied_integer, any_sense, every_variable)


def _cpsat(model: Any) -> CompiledCpSat:
    if not hasattr(model, "proto"):
        raise Unsupported(f"a model is a Pyomo ConcreteModel, a CpModel or CostTables, not {type(model).__name__}")
    text = str(model.proto)
    # Within a constraint, each mention of a variable is a line of one of these fields.
    mentions = ("    vars:", "    literals:", "  enforcement_literal:")
    terms = sum(text.count(mention) for mention in mentions)
    return CompiledCpSat(text, (len(model.proto.variables), len(model.proto.constraints), terms))
