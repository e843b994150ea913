"""Pyomo's rows read term by term. Its own compiler adds constants up first, which hides how much has cancelled."""

from dataclasses import dataclass, field
from typing import Any

from pyomo.common.errors import PyomoException
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import value
from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr as kinds
from pyomo.core.expr.numvalue import is_fixed
from pyomo.repn import generate_standard_repn

from cellopt.errors import Unsupported

_INFINITY = float("inf")


@dataclass
class Terms:
    """Rows in compressed form. A variable may be fixed, and may come twice in a row."""

    variables: list[Any] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)
    ends: list[int] = field(default_factory=lambda: [0])
    constants: list[float] = field(default_factory=list)
    constant_rows: list[int] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)

    def add_row(self, row: Any) -> None:
        try:
            lower, body, upper = row.to_bounded_expression()
            limit = upper if lower is None or lower is upper else lower if upper is None else None
            if limit is not None and limit.__class__ not in native_numeric_types and abs(value(limit)) < _INFINITY:
                self.add(limit, -1.0)
                lower, upper = None if lower is None else 0, None if upper is None else 0
            self.add(body, 1.0)
            self.lower.append(-_INFINITY if lower is None else value(lower))
            self.upper.append(_INFINITY if upper is None else value(upper))
        except (ArithmeticError, PyomoException, TypeError, ValueError) as error:
            raise Unsupported(f"the back ends cannot take the row {row.name}: {error}") from None
        self.ends.append(len(self.variables))

    def add(self, expression: Any, factor: float) -> None:
        """Add a multiple of a linear expression to the row that is being read."""
        variables, coefficients = self.variables, self.coefficients
        waiting = [(expression, factor)]
        while waiting:
            whole, factor = waiting.pop()
            for term in whole.args if isinstance(whole, kinds.SumExpression) else (whole,):
                kind = term.__class__
                if kind is kinds.MonomialTermExpression:
                    coefficient, variable = term.args
                    variables.append(variable)
                    plain = coefficient.__class__ in native_numeric_types
                    coefficients.append(factor * (coefficient if plain else value(coefficient)))
                elif isinstance(term, VarData):
                    variables.append(term)
                    coefficients.append(factor)
                elif kind in native_numeric_types:
                    self.constants.append(factor * term)
                    self.constant_rows.append(len(self.lower))
                else:
                    waiting += _parts(term, factor)


def _parts(term: Any, factor: float) -> list[tuple[Any, float]]:
    """An expression as a sum of multiples of simpler ones."""
    if isinstance(term, kinds.SumExpression):
        return [(term, factor)]
    if isinstance(term, kinds.NegationExpression):
        return [(term.args[0], -factor)]
    if isinstance(term, kinds.DivisionExpression) and is_fixed(term.args[1]):
        return [(term.args[0], factor / value(term.args[1]))]
    if isinstance(term, kinds.ProductExpression):
        for known, other in (term.args, term.args[::-1]):
            if is_fixed(known):
                multiple = factor * value(known)
                return [(other, multiple)] if multiple else []
    if hasattr(term, "is_named_expression_type") and term.is_named_expression_type():
        return [(term.expr, factor)]
    if is_fixed(term):
        return [(float(value(term)), factor)]
    form = generate_standard_repn(term, quadratic=False)
    if not form.is_linear():
        raise ValueError("it is not linear")
    return [(form.constant, factor), *((x, factor * c) for x, c in zip(form.linear_vars, form.linear_coefs))]
