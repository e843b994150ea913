"""The exact formulations. They differ only in how a pixel is found to be below the CIR target."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from cellopt.formulations.app.interference import Interference
from cellopt.formulations.app.resources import Resources
from cellopt.formulations.app.screen import size
from cellopt.formulations.app.service import Service
from cellopt.formulations.app.sheet import CpSheet, PyomoSheet, Sheet, times
from cellopt.formulations.base import Built, Value, formulation
from cellopt.models.app import Network, Plan
from cellopt.models.app.criteria import Loads, Reception, load, receive


@formulation("app1", "(2.8)-(2.19) made linear: CIR rows in milliwatts, with the least big-M", size=size)
def app1(network: Network) -> Built:
    return _in_pyomo(network, Interference.add_big_m_rows)


app2 = replace(app1, name="app2", summary="(2.27)-(2.43) made linear: CIR rows in milliwatts, with the least big-M")


@formulation("cover", "cover inequalities in place of big-M rows; longer covers come as cuts", size=size)
def cover(network: Network) -> Built:
    return _in_pyomo(network, lambda interference: interference.add_covers(pairs=True))


@formulation("native", "CIR rows under CP-SAT's enforcement literals, and covers as clauses", size=size, native=True)
def native(network: Network) -> Built:
    sheet = CpSheet()

    def add_rows(interference: Interference) -> None:
        interference.add_covers(pairs=False)
        interference.add_enforced_rows(sheet)

    # The LP is too weak to pay for its time, but without it the bounds of flows creep a step at a time.
    options = {} if any(network.budgets) else {"cpsat": {"linearization_level": 0}}
    return replace(_build(network, sheet, add_rows), options=options)


def _in_pyomo(network: Network, add_rows: Callable[[Interference], None]) -> Built:
    sheet = PyomoSheet(network.problem)
    return replace(_build(network, sheet, add_rows), implied_integer=sheet.implied)


def _build(network: Network, sheet: Sheet, add_rows: Callable[[Interference], None]) -> Built:
    """Every row errs on the safe side, so the model is a relaxation that `refine` makes exact plan by plan."""
    service = Service(network, sheet)
    interference, resources = Interference(service), Resources(service)
    add_rows(interference)
    sheet.minimise(resources.cost if network.settings.objective == "cost" else service.interfered)
    target = network.settings.cir_target
    met: list[Plan] = []
    corrected: set[bytes] = set()

    def truth(plan: Plan) -> tuple[Reception, Loads]:
        separation = network.separation(plan)
        reception = receive(network, plan, separation)
        return reception, load(network, plan, separation, reception)

    def decode(value: Value) -> Plan:
        met.append(service.decode(value))
        return met[-1]

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        reception, loads = truth(plan)
        low = interference.values(plan, reception.below(target))
        for key, value in chain(service.values(plan), low, resources.values(plan, reception, loads)):
            if key in sheet.variables:
                yield sheet.variables[key], value

    def correct(plan: Plan) -> bool:
        identity = network.levels(plan).tobytes() + network.separation(plan).tobytes()
        if identity in corrected:
            return False
        corrected.add(identity)
        reception, loads = truth(plan)
        interference.cut(plan, reception.below(target))
        resources.cut(plan, reception, loads)
        if not network.evaluate(plan).feasible:
            sheet.at_most("not_this_plan", times(-1, service.distance(plan, with_separations=True)), -1)
        return True

    def refine(plan: Plan) -> bool:
        """The solver's earlier plans are corrected too, which saves rounds."""
        is_new = correct(plan)
        while is_new and met:
            correct(met.pop())
        return is_new

    return Built(sheet.model, decode, encode, refine=refine, decisions=service.decisions())
