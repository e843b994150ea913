"""Back ends minimise, so the model of a problem that maximises is turned round once, when it is built."""

from typing import Any

from cellopt.errors import Unsupported


def turn_to_minimising(model: Any, problem_maximises: bool) -> None:
    """A model that minimises is taken to hold the negated objective already."""
    if hasattr(model, "component_objects"):
        import pyomo.environ as pyo

        for objective in model.component_data_objects(pyo.Objective, active=True):
            if objective.sense == pyo.maximize:
                _require(problem_maximises)
                objective.sense, objective.expr = pyo.minimize, -objective.expr
    elif hasattr(model, "proto"):
        proto = model.proto
        if proto.has_floating_point_objective() and proto.floating_point_objective.maximize:
            _require(problem_maximises)
            model.minimize(-cpsat_objective(model))
        elif proto.has_objective() and proto.objective.scaling_factor < 0:
            # CP-SAT stores the negated terms, with a factor of -1 that turns them back for display.
            _require(problem_maximises)
            proto.objective.scaling_factor = -proto.objective.scaling_factor


def cpsat_objective(model: Any) -> Any:
    from ortools.sat.python import cp_model

    proto = model.proto
    terms = proto.floating_point_objective if proto.has_floating_point_objective() else proto.objective
    variables = [model.get_int_var_from_proto_index(index) for index in terms.vars]
    return cp_model.LinearExpr.weighted_sum(variables, list(terms.coeffs)) + terms.offset


def _require(problem_maximises: bool) -> None:
    if not problem_maximises:
        raise Unsupported(
            "the model maximises, but this problem's objective is to be minimised. Negate the model's objective; "
            "or, if the problem is your own and a higher value is better, give its class maximises = True"
        )
