"""What a Pyomo model holds beside its rows: kinds of component, and variables with their domains."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.network import Port

from cellopt.backends.matrix import TOLERANCE, Vector
from cellopt.errors import Unsupported

ORDER = pyo.SortComponents.deterministic
_UNDERSTOOD = {
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.BooleanVar, pyo.Param, pyo.Expression, pyo.Suffix),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction, Port),
}
_TRANSFORMATIONS = {
    "Arc": "network.expand_arcs",
    "Complementarity": "mpec.simple_disjunction, and then gdp.bigm",
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
}


def check_components(model: Any) -> None:
    """Refuse whatever restricts the model and is no linear row."""
    if not isinstance(model, BlockData) or not model.parent_component().is_constructed():
        raise Unsupported(f"a Pyomo model must be a ConcreteModel, not {type(model).__name__}")
    for component in model.component_objects(active=True):
        if component.ctype in _UNDERSTOOD:
            continue
        if component.is_indexed() and not any(member.active for member in component.values()):
            continue
        kind = component.ctype.__name__
        advice = f", as Pyomo's transformation {_TRANSFORMATIONS[kind]} does" if kind in _TRANSFORMATIONS else ""
        raise Unsupported(f"the back ends cannot express the {kind} {component.name}; write it as linear rows{advice}")


class Columns:
    """Numbers variables, fixed ones too. The first that is met of a `Var` brings all its members, in their order."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._number: dict[int, int] = {}

    def of(self, variables: Sequence[Any]) -> Vector:
        for variable in dict(zip(map(id, variables), variables)).values():
            if id(variable) not in self._number:
                parent = variable.parent_component()
                self.add([variable] if parent is None else [*parent.values(ORDER), variable])
        return np.fromiter(map(self._number.__getitem__, map(id, variables)), np.int32, len(variables))

    def add(self, variables: Iterable[Any]) -> None:
        for variable in variables:
            if self._number.setdefault(id(variable), len(self.variables)) == len(self.variables):
                self.variables.append(variable)


@dataclass(frozen=True)
class Domains:
    """`value` is a fixed variable's, and 0 elsewhere. `empty` marks the variables that can take no value."""

    lower: Vector
    upper: Vector
    integer: Vector
    fixed: Vector
    value: Vector
    empty: Vector


def domains_of(variables: Sequence[Any]) -> Domains:
    count = len(variables)
    fixed = np.fromiter((variable.fixed for variable in variables), bool, count)
    integer = np.fromiter((variable.is_integer() for variable in variables), bool, count)
    bounds = np.array([_bounds(variable) for variable in variables], dtype=float).reshape(count, 2)
    lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
    upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
    empty = np.where(integer, np.ceil(lower - 1e-9) > np.floor(upper + 1e-9), lower > upper + 1e-9)
    for index in np.flatnonzero(~integer).tolist():
        variable = variables[index]
        if variable.is_continuous():
            continue
        if not variable.fixed:
            raise Unsupported(
                f"the back ends cannot express the domain of {variable.name}, which is neither an interval nor a run "
                "of whole numbers; write it with a binary variable for each value, or as a multiple of an integer"
            )
        empty[index] |= variable.value not in variable.domain

    value = np.zeros(count)
    value[fixed] = [variables[index].value for index in np.flatnonzero(fixed).tolist()]
    if not np.isfinite(value).all():
        raise Unsupported(f"{variables[int(np.isfinite(value).argmin())].name} is fixed, but not at a finite number")
    # A value that is taken from a solver's answer has its noise.
    slack = TOLERANCE + 1e-12 * np.abs(value)
    outside = (
        (value < lower - slack) | (value > upper + slack) | (integer & (np.abs(value - value.round()) > TOLERANCE))
    )
    return Domains(lower, upper, integer, fixed, np.where(integer, value.round(), value), empty | (fixed & outside))


def _bounds(variable: Any) -> tuple[float | None, float | None]:
    try:
        return variable.bounds
    except (TypeError, ValueError) as error:
        raise Unsupported(f"the back ends cannot take the bounds of {variable.name}: {error}") from None
