from cellopt.instances.fap.cost259 import assignment_writer, read_scenario
from cellopt.instances.fap.pieces import piece, ties
from cellopt.instances.fap.plans import plan_table, read_plan
from cellopt.instances.fap.presets import PRESETS
from cellopt.instances.fap.sheet import SHEETS
from cellopt.instances.fap.tables import TABLES, build_network
from cellopt.instances.fap.to_tables import to_tables
from cellopt.models.fap import Network, Settings
from cellopt.runners.extending import problem
from cellopt.runners.pictures.fap import details, pictures

problem(
    "fap",
    summary="frequency assignment with least interference",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_scenario,
    file_settings=("rating",),
    presets=PRESETS,
    sheets=SHEETS,
    read_plan=read_plan,
    plan_table=plan_table,
    plan_formats={".ass": assignment_writer},
    to_tables=to_tables,
    ties=ties,
    piece=piece,
    pictures=pictures,
    details=details,
)(Network)
