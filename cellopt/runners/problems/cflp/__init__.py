from dataclasses import replace

from cellopt.instances.cflp.pieces import piece, ties, tighten, to_tables
from cellopt.instances.cflp.plans import plan_table, read_plan
from cellopt.instances.cflp.presets import PRESETS
from cellopt.instances.cflp.published import read_published
from cellopt.instances.cflp.sheet import SHEETS
from cellopt.instances.cflp.tables import TABLES, build_network
from cellopt.instances.dataset import Dataset, Preset, Request
from cellopt.models.cflp import Network, Settings
from cellopt.runners.extending import problem
from cellopt.runners.pictures.cflp import details, pictures


def _city(request: Request) -> Dataset:
    from cellopt.runners.files import read
    from cellopt.runners.pipeline import site_tables

    upgrades = read("upgrade", f"preset:hotspot7-fitted@{request.seed}")
    return replace(site_tables(upgrades, None, {"best_server": request.settings.best_server}), name="city")


problem(
    "cflp",
    summary="capacitated facility location, with or without the best-server rule",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_published,
    file_settings=("layout", "single_source", "capacity"),
    presets=(*PRESETS, Preset("city", "to_cflp of upgrade's hotspot7-fitted, as in the thesis's 5.5", _city)),
    sheets=SHEETS,
    read_plan=read_plan,
    plan_table=plan_table,
    to_tables=to_tables,
    ties=ties,
    piece=piece,
    tighten=tighten,
    pictures=pictures,
    details=details,
)(Network)
