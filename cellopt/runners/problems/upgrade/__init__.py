from cellopt.instances.upgrade.pieces import piece, ties, tighten, to_tables
from cellopt.instances.upgrade.plans import plan_table, read_plan
from cellopt.instances.upgrade.presets import PRESETS
from cellopt.instances.upgrade.sheet import SHEETS
from cellopt.instances.upgrade.tables import TABLES, build_network
from cellopt.models.upgrade import Network, Settings
from cellopt.runners.extending import problem
from cellopt.runners.pictures.upgrade import details, pictures

problem(
    "upgrade",
    summary="the cheapest capacity upgrades that leave no cell overloaded",
    settings=Settings,
    tables=TABLES,
    build=build_network,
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
