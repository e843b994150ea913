from cellopt.instances.mpco.orlib import read_set_covering
from cellopt.instances.mpco.pieces import piece, ties, to_tables
from cellopt.instances.mpco.plans import plan_table, read_plan
from cellopt.instances.mpco.presets import PRESETS
from cellopt.instances.mpco.sheet import SHEETS
from cellopt.instances.mpco.tables import TABLES, build_network
from cellopt.models.mpco import Network, Settings
from cellopt.runners.extending import problem
from cellopt.runners.pictures.mpco import details, pictures

problem(
    "mpco",
    summary="least pilot power that covers every point, with overlap for handover",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_set_covering,
    presets=PRESETS,
    sheets=SHEETS,
    read_plan=read_plan,
    plan_table=plan_table,
    to_tables=to_tables,
    ties=ties,
    piece=piece,
    pictures=pictures,
    details=details,
)(Network)
