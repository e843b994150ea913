"""A network from its tables: options, cells, pixels, and the user's gains if there are any."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.limits import check_size
from cellopt.instances.radio import read_traffic
from cellopt.instances.radio.sector_list import read_sector_table, sectors_in
from cellopt.instances.table import Table
from cellopt.models.base import Floats, Ints
from cellopt.models.radio import Propagation, Shadowing, gain_db
from cellopt.models.radio.sectors import DEFAULT_POWER_DBM
from cellopt.models.upgrade import MACRO, MICRO, SECTORISATION, Network, Settings
from cellopt.models.upgrade.reception import Reception

TABLES = ("options", "cells", "pixels", "gain")
NOTHING = "none"
# The load equations are a dense matrix of cells by cells.
MOST_CELLS, MOST_OPTIONS = 20_000, 20_000
# Without a gain table, every pair of cell and pixel is predicted and held, in four bytes.
MOST_PREDICTED = 1_000_000_000
_PREDICTED_AT_ONCE = 2_000_000


def build_network(dataset: Dataset, settings: Settings) -> Network:
    options, locations = _options(dataset.table("options", ["location", "option"], ["existing", "cost"]))
    # Without a gain table the cells are read again, as a sector list.
    predicted = not dataset.has("gain")
    cells = dataset.table("cells", ["cell", "location", "option"], ["power_dbm", "x", "y"], quiet=predicted)
    pixels = dataset.table("pixels", ["pixel", "demand"], ["x", "y"])
    if not len(cells):
        raise InputError(f"{cells.origin}: the table has no rows")
    check_size(cells.origin, len(cells), MOST_CELLS, "cells")
    cell_ids, pixel_ids = cells.ids("cell"), pixels.ids("pixel")
    demand = pixels.numbers("demand", minimum=0) * settings.traffic_scale
    if not demand.any():
        raise InputError(f"{pixels.origin}: no pixel has any demand")
    location_of = options["location"].to_numpy(dtype=np.int64)
    option_of = find_options(cells, locations, location_of, tuple(options["option"]))
    order, live = np.argsort(option_of, kind="stable"), np.flatnonzero(demand)

    if dataset.has("gain"):
        power = _given_powers(dataset, cells, pixel_ids, order, live)
        cell_xy, pixel_xy = cells.coordinates(), pixels.coordinates()
    else:
        advice = "use larger pixels, or list the pairs that matter in a gain table"
        check_size(pixels.origin, len(cells) * len(live), MOST_PREDICTED, "pairs of cell and pixel", advice)
        power, cell_xy, pixel_xy = _predicted_powers(dataset, cells, order, live, settings)

    existing = np.flatnonzero(options["existing"])
    size = np.bincount(option_of, minlength=len(options))
    kind = np.where(size[existing][location_of] > 0, SECTORISATION, np.where(size > 1, MACRO, MICRO))
    usual = np.array([settings.cost_sectorisation, settings.cost_micro, settings.cost_macro])[kind]
    usual[existing] = 0
    placed = cell_xy is not None and pixel_xy is not None
    return Network(
        name=dataset.name,
        settings=settings,
        locations=locations,
        existing=existing,
        options=tuple(options["option"]),
        location_of=location_of,
        cost=np.where(options["cost"].isna(), usual, options["cost"]),
        kind=kind,
        allowed=np.ones(len(options), dtype=bool),
        cells=tuple(cell_ids[c] for c in order),
        option_of=option_of[order],
        pixels=tuple(pixel_ids[p] for p in live),
        demand=demand[live],
        power=power,
        location_xy=_centres(cell_xy, location_of[option_of], len(locations)) if placed else None,
        pixel_xy=pixel_xy[live] if pixel_xy is not None and placed else None,
        remarks=dataset.remarks,
    )


def find_options(table: Table, locations: tuple[str, ...], location_of: Ints, options: tuple[str, ...]) -> Ints:
    """The option that each row names by its columns `location` and `option`."""
    position = {key: o for o, key in enumerate(zip(location_of.tolist(), options))}
    keys = zip(table.lookup("location", locations, "location").tolist(), table.texts("option"))
    found = np.array([position.get(key, -1) for key in keys], dtype=np.int64)
    table.reject(found < 0, "option", "is not an option of this location")
    return found


def _options(table: Table) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Sorted by location, the existing one first. A location with none gets one that has no cells."""
    check_size(table.origin, len(table), MOST_OPTIONS, "options")
    location, locations = table.labels("location")
    name, names = table.labels("option")
    table.reject_repeats("option", location=location, option=name)
    existing, cost = table.flags("existing"), table.numbers("cost", default=np.nan, minimum=0)
    frame = pd.DataFrame({"location": location, "option": table.texts("option"), "existing": existing, "cost": cost})
    second = existing & frame.duplicated(["location", "existing"]).to_numpy()
    table.reject(second, "location", "has two existing options")
    empty = np.setdiff1d(location, location[existing])
    if NOTHING in names:
        table.reject(np.isin(location, empty) & (name == names.index(NOTHING)), "option", "means that nothing is built")
    if len(empty):
        frame = pd.concat([frame, pd.DataFrame({"location": empty, "option": NOTHING, "existing": True, "cost": 0.0})])
    return frame.sort_values(["location", "existing"], ascending=[True, False], ignore_index=True), locations


def _given_powers(
    dataset: Dataset, cells: Table, pixels: tuple[str, ...], order: Ints, live: Ints
) -> Floats | Reception:
    """Received mW, for the cells in `order` and the `live` pixels, in whichever form takes less memory."""
    table = dataset.table("gain", ["cell", "pixel", "gain_db"])
    cell = table.lookup("cell", cells.ids("cell"), "cell").astype(np.int32)
    pixel = table.lookup("pixel", pixels, "pixel").astype(np.int32)
    level = table.numbers("gain_db", minimum=-250)
    table.reject(level > 0, "gain_db", "is above 0; a gain is the antenna's gain less the path loss")
    level = level + cells.numbers("power_dbm", default=DEFAULT_POWER_DBM, minimum=-100, maximum=100)[cell]
    level /= 10
    level = np.power(10, level, out=level).astype(np.float32)
    power = sparse.csr_array((level, (cell, pixel)), (len(cells), len(pixels)))
    # The matrix merges repeated pairs. Only then is the table searched for them, which takes far more memory.
    if power.nnz < len(table):
        table.reject_repeats("pair of cell and pixel", cell=cell, pixel=pixel)
    del table, cell, pixel, level
    power = power[order][:, live]
    return power.toarray() if 2 * power.nnz >= len(order) * len(live) else Reception(power)


def _predicted_powers(
    dataset: Dataset, cells: Table, order: Ints, live: Ints, settings: Settings
) -> tuple[Floats, Floats, Floats]:
    """Received mW by appendix D, and the places of cells and pixels in metres."""
    listed = read_sector_table(dataset.file("cells"), ("location", "option"))
    if len(listed) != len(cells):
        raise InputError(f"{cells.origin}: a row of totals or remarks stands among the cells; remove it")
    sectors = replace(sectors_in(listed), site=tuple(cells.texts("location")))
    xy = read_traffic(dataset.file("pixels"), sectors, further=("pixel",), quiet=True).xy
    shadowing = Shadowing(settings.shadowing_seed, settings.shadowing_db) if settings.shadowing_db else None
    power, step = np.empty((len(order), len(live)), dtype=np.float32), max(_PREDICTED_AT_ONCE // len(live), 1)
    for first in range(0, len(order), step):
        part = sectors.take(order[first : first + step])
        # Micro sites always lie outside Hata's range of heights, which the manual says once instead of every run.
        gain = gain_db(part, xy[live], Propagation(settings.environment, shadowing), warn=False)
        gain += (part.power_dbm[:, None] - settings.losses_db).astype(np.float32)
        power[first : first + step] = 10 ** (gain / 10)
    return power, sectors.xy, xy


def _centres(xy: Floats | None, location: Ints, count: int) -> Floats:
    return pd.DataFrame(xy).groupby(location).mean().reindex(range(count)).to_numpy()
