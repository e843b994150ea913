from cellopt.instances.cflp.pieces import piece, ties, tighten, to_tables
from cellopt.instances.cflp.plans import plan_table, read_plan
from cellopt.instances.cflp.presets import PRESETS
from cellopt.instances.cflp.published import read_published
from cellopt.instances.cflp.sheet import SHEETS
from cellopt.instances.cflp.tables import TABLES, build_network
from cellopt.models.cflp import Network, Settings
from cellopt.runners.extending import problem
from cellopt.runners.pictures.cflp import details, pictures

problem(
    "cflp",
    summary="capacitated facility location, with or without the best-server rule",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_published,
    file_settings=("layout", "single_source", "capacity"),
    presets=PRESETS,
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
