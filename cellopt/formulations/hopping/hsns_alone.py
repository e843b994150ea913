"""The HSNs with no MAIOs and no costs: a model that is small enough to settle a user's rules on any network."""

import numpy as np

from cellopt.formulations.base import Built, Formulation, Value
from cellopt.models.hopping import Hopping, Plan


def hsns_alone(near: Plan) -> Formulation:
    """A relaxation. Its solutions are the plan `near` with other HSNs, which only (4.1) can make infeasible."""

    def build(instance: Hopping) -> Built:
        from ortools.sat.python import cp_model

        assert instance.added_rules
        model, place = cp_model.CpModel(), {cell: c for c, cell in enumerate(instance.network.cells)}
        named = dict.fromkeys(cell for _, (cell, _) in instance.added_rules.keys if near.hsn[place[cell]] >= 0)
        x = {cell: {hsn: model.new_bool_var("") for hsn in instance.settings.hsns} for cell in named}
        for own in x.values():
            model.add_exactly_one(own.values())
        model.minimize(0)

        def decode(value: Value) -> Plan:
            hsn = np.array(near.hsn)
            for cell, own in x.items():
                hsn[place[cell]] = next(each for each, flag in own.items() if value(flag))
            return Plan(near.allocation, hsn, near.maio)

        return Built(model, decode, decisions={"hsn": lambda cell, hsn: x[cell][hsn] if cell in x else 0})

    return Formulation("HSNs alone", "the rules on HSNs", build, role="relaxation", native=True, backend="cpsat")
