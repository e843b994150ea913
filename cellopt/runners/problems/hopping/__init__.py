from cellopt.instances.fap.cost259 import read_scenario
from cellopt.instances.hopping.pieces import piece, ties, to_tables
from cellopt.instances.hopping.plans import plan_table, read_plan
from cellopt.instances.hopping.presets import PRESETS
from cellopt.instances.hopping.sheet import SHEETS
from cellopt.instances.hopping.tables import TABLES, build_network
from cellopt.models.hopping import Hopping, Settings
from cellopt.runners.extending import problem
from cellopt.runners.pictures.hopping import details, pictures

problem(
    "hopping",
    summary="GSM frequency hopping: mobile allocations, HSNs and MAIOs",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_scenario,
    file_settings=("rating",),
    presets=PRESETS,
    sheets=SHEETS,
    read_plan=read_plan,
    plan_table=plan_table,
    to_tables=to_tables,
    ties=ties,
    piece=piece,
    pictures=pictures,
    details=details,
)(Hopping)
