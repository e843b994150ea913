"""`upgrade` on a planner's sheet."""

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset
from cellopt.instances.owner import CHANGED, Sheets, owner_of, verdicts
from cellopt.instances.radio import Traffic
from cellopt.instances.radio.alone import Survey
from cellopt.instances.radio.places import in_metres, local_crs
from cellopt.instances.radio.users import place_users
from cellopt.instances.table import Table
from cellopt.instances.upgrade.presets import GROWN_LOAD, PIXEL_METRES, on_sectors
from cellopt.models.upgrade import Network, Plan, Settings

_USERS_A_CELL = 60


def from_sectors(dataset: Dataset, settings: Settings) -> Dataset:
    survey = Survey.of(dataset).on_one_carrier()
    traffic, assumptions = survey.traffic, []
    if traffic is None:
        users = place_users(survey.sectors, np.random.default_rng(0), None, _USERS_A_CELL)
        traffic = Traffic(users, np.ones(len(users)))
        assumptions.append("as much traffic around each sector (--traffic)")
    made = on_sectors(dataset.name, survey.sectors, traffic, 0, "")
    assumptions += [
        f"pixels of {PIXEL_METRES:g} m",
        f"traffic that loads the busiest cell to {GROWN_LOAD:.0%} (traffic_scale)",
        "sites of up to three panels may split them, and a micro site for each site may be built at a busy pixel",
    ]
    note = "gains come from the radio model, and the traffic's scale and the upgrades on offer are generated"
    return survey.completed(made.tables, note, assumptions, made.settings)


def new_values(network: Network, plan: Plan, rows: Table) -> pd.DataFrame:
    """The option at each cell's location. A site that is built, and that the sheet lacks, adds a row with its place."""
    option, changed = np.array(network.options, dtype=object)[plan.option], plan.option != network.existing
    location = network.location_of[network.option_of]
    table = pd.DataFrame({"new_option": option[location], CHANGED: verdicts(changed[location])}, network.cells)
    listed = table.index.isin(rows.texts("cell"))
    built = np.setdiff1d(np.flatnonzero(changed), location[listed])
    if not len(built):
        return table[listed]
    sites = {"new_option": option[built], CHANGED: "new", "new_site": [network.locations[k] for k in built]}
    # No cell has an empty id, so these rows are all added.
    return pd.concat([table[listed], pd.DataFrame(sites | _places(network, built, rows), [""] * len(built))])


def _places(network: Network, locations: np.ndarray, rows: Table) -> dict[str, np.ndarray]:
    owner = owner_of(network)
    if network.location_xy is None or owner is None or owner.table != "sectors":
        return {}
    x, y = network.location_xy[locations].T
    if in_metres(rows):
        return {"new_x": x.round(1), "new_y": y.round(1)}
    from pyproj import Proj

    longitude, latitude = np.round(Proj(local_crs(rows))(x.tolist(), y.tolist(), inverse=True), 6)
    return {"new_longitude": longitude, "new_latitude": latitude}


SHEETS = Sheets("cells", "cell", new_values, from_sectors)
