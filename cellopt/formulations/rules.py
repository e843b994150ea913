"""A user's rules as rows of any kind of model."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from cellopt.backends.cost_tables import CostTables
from cellopt.backends.indicators import Row, Sum
from cellopt.backends.scaling import scale_limits, scale_terms
from cellopt.errors import Unsupported
from cellopt.formulations.sense import cpsat_objective
from cellopt.models.base import ruling_of
from cellopt.models.rules import Key, Rules

# The variables that a plan sets where it misses soft rules, from how far it misses each.
Slacks = Callable[[Any], Iterable[tuple[Any, float]]]
_SLACK_STEP = 1e-4
_FREE_SHARE = 0.999


def add_rules(model: Any, instance: Any, decisions: Mapping[str, Any], name: str) -> Slacks:
    """Add the instance's rules to the model, and give what `encode` must yield beside the model's own variables."""
    ruling, rules = ruling_of(instance), instance.added_rules
    if missing := sorted({family for family, _ in rules.keys} - set(decisions)):
        axes = ", ".join(ruling.decisions[missing[0]].axes)
        raise Unsupported(
            f"{name} cannot take rules on d.{missing[0]} until it says which of its variables that is: "
            f'give Built(..., decisions={{"{missing[0]}": lambda {axes}: ...}})'
        )
    expressions = {key: _expression(decisions[key[0]], key) for key in rules.keys}
    bodies = [[(weight, expressions[key]) for key, weight in rules.terms(row)] for row in range(len(rules))]
    add = _add_to_pyomo if hasattr(model, "component_objects") else _add_to_cpsat
    slacks = (_add_to_tables if isinstance(model, CostTables) else add)(model, rules, bodies)
    return lambda plan: () if rules.penalty is None else slacks(ruling.excess(plan))


def _expression(family: Any, key: Key) -> Any:
    ids = key[1]
    value = family[ids if len(ids) > 1 else ids[0]] if hasattr(family, "__getitem__") else family(*ids)
    return float(value) if isinstance(value, np.generic | bool) else value


def _add_to_pyomo(model: Any, rules: Rules, bodies: list[list[tuple[float, Any]]]) -> Slacks:
    import pyomo.environ as pyo

    block = model.added_rules = pyo.Block()
    # A row with no variable in it still needs one, or Pyomo would take it for a mistake.
    block.zero = pyo.Var(domain=pyo.Binary, bounds=(0, 0))
    sums = [sum(weight * expression for weight, expression in body) for body in bodies]
    sums = [total + block.zero if isinstance(total, int | float) else total for total in sums]
    if rules.penalty is not None:
        block.over, block.under = (pyo.Var(range(len(rules)), domain=pyo.NonNegativeReals) for _ in range(2))
        sums = [total - block.over[i] + block.under[i] for i, total in enumerate(sums)]
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        objective.expr += sum(cost * (block.over[i] + block.under[i]) for i, cost in enumerate(rules.penalty.tolist()))
    numbers: dict[str, int] = {}
    block.row = pyo.Constraint(pyo.Any)
    for name, total, *limits in zip(rules.names, sums, rules.lower.tolist(), rules.upper.tolist()):
        lower, upper = (limit if math.isfinite(limit) else None for limit in limits)
        numbers[name] = numbers.get(name, 0) + 1
        block.row[name, numbers[name]] = total == upper if lower == upper else (lower, total, upper)

    def slacks(excess: Any) -> Iterator[tuple[Any, float]]:
        for i in np.flatnonzero(excess).tolist():
            yield (block.over if excess[i] > 0 else block.under)[i], abs(excess[i])

    return slacks


def _add_to_cpsat(model: Any, rules: Rules, bodies: list[list[tuple[float, Any]]]) -> Slacks:
    from ortools.sat.python import cp_model

    units: list[tuple[Any, Any, float]] = []
    for row, body in enumerate(bodies):
        variables, weights, constant = _flat(body)
        domains = [list(variable.proto.domain) for variable in variables]
        lower, upper = (np.array([domain[end] for domain in domains], dtype=float) for end in (0, -1))
        least, most = (_less(limit, constant) for limit in (rules.lower[row], rules.upper[row]))
        if rules.penalty is not None:
            # CP-SAT has no real variables, so the slack counts whole steps, and the rest of a step is free.
            step = 10.0 ** math.floor(math.log10(rules.units()[row] * _SLACK_STEP))
            least, most = least - _FREE_SHARE * step, most + _FREE_SHARE * step
            reach = np.abs(weights) @ np.maximum(-lower, upper) + min(abs(least), abs(most))
            steps = min(math.ceil(reach / step), 2**36)
            over, under = (model.new_int_var(0, steps, f"{side}[{row}]") for side in ("over", "under"))
            units.append((over, under, step))
            variables, weights = [*variables, over, under], np.append(weights, [-step, step])
            lower, upper = np.append(lower, [0, 0]), np.append(upper, [steps, steps])
        if variables:
            scaled = scale_terms(weights, lower, upper)
            weights, (least, most) = scaled.coefficients, scale_limits(scaled, least, most)
        if least > most or (not variables and not least <= 0 <= most):
            model.add_bool_or([])
        elif variables:
            limits = (int(min(max(limit, -(2**62)), 2**62)) for limit in (least, most))
            total = cp_model.LinearExpr.weighted_sum(variables, weights.tolist())
            model.add_linear_constraint(total, *limits).with_name(rules.names[row])
    if rules.penalty is not None:
        paid = sum(cost * step * (over + under) for cost, (over, under, step) in zip(rules.penalty.tolist(), units))
        model.minimize(cpsat_objective(model) + paid)
    return lambda excess: (
        (over if amount > 0 else under, math.ceil(abs(amount) / step - _FREE_SHARE))
        for amount, (over, under, step) in zip(excess.tolist(), units)
    )


def _add_to_tables(model: Any, rules: Rules, bodies: list[list[tuple[float, Any]]]) -> Slacks:
    digits: list[tuple[int, float, int, Any]] = []
    for row, (body, least, most) in enumerate(zip(bodies, rules.lower.tolist(), rules.upper.tolist())):
        total = Sum.of(body)
        if rules.penalty is None:
            model.add(Row(total, least, most), rules.names[row])
            continue
        # Each side has a slack in binary digits, which counts in steps of the least weight.
        sizes = [abs(weight) for weight in total.terms.values() if weight]
        for sign, limit in ((1, most), (-1, least)):
            reach = sum(sizes) + sign * (total.constant - limit)
            if reach <= 0:
                continue
            step, eased = max(min(sizes, default=reach), reach / 2**30), [(sign, total)]
            for power in range(math.ceil(reach / step).bit_length()):
                digit = model.variable(f"missed[{row},{sign},{power}]", (0, 1))
                model.cost(digit, [0, rules.penalty[row] * step * 2**power])
                eased.append((-step * 2**power, digit[1]))
                digits.append((row, sign * step, power, digit))
            model.add(Row(Sum.of(eased), -math.inf, sign * limit), rules.names[row])
    return lambda excess: (
        (digit, max(math.ceil(excess[row] / step - 1e-9), 0) >> power & 1) for row, step, power, digit in digits
    )


def _less(limit: float, constant: float) -> float:
    return 0.0 if math.isclose(limit, constant, rel_tol=1e-12) else float(limit - constant)


def _flat(body: list[tuple[float, Any]]) -> tuple[list[Any], Any, float]:
    from ortools.sat.python import cp_model, cp_model_helper

    total = cp_model.LinearExpr.weighted_sum([each for _, each in body], [weight for weight, _ in body])
    flat = cp_model_helper.FlatFloatExpr(total)
    return list(flat.vars), np.array(flat.coeffs, dtype=float), flat.offset
