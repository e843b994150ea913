"""Plans as tables of location and option. A location that is left out stays as it is."""

from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.table_files import read_table
from cellopt.instances.upgrade.tables import find_options
from cellopt.models.upgrade import Network, Plan


def read_plan(network: Network, source: Path | pd.DataFrame) -> Plan:
    try:
        table = read_table(source, ["location", "option"], name="plan")
    except InputError as error:
        return _from_facilities(network, source, error)
    chosen = find_options(table, network.locations, network.location_of, network.options)
    table.reject_repeats("location", location=network.location_of[chosen])
    option = network.existing.copy()
    option[network.location_of[chosen]] = chosen
    return Plan(option)


def _from_facilities(network: Network, source: Path | pd.DataFrame, otherwise: InputError) -> Plan:
    """A plan for the instance that `to_cflp` makes, which names each option that stands once for every customer."""
    try:
        table = read_table(source, ["facility", "customer"], ["share"], name="plan")
    except InputError:
        raise otherwise from None
    chosen = table.lookup("facility", network.option_ids, "option")
    option = network.existing.copy()
    option[network.location_of[chosen]] = chosen
    table.reject(option[network.location_of[chosen]] != chosen, "facility", "shares its location with another")
    return Plan(option)


def plan_table(network: Network, plan: Plan) -> pd.DataFrame:
    changed = np.flatnonzero(plan.option != network.existing)
    return pd.DataFrame(
        {
            "location": [network.locations[location] for location in changed],
            "option": [network.options[option] for option in plan.option[changed]],
            "cost": network.cost[plan.option[changed]],
        }
    )
