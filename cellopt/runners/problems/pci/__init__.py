from cellopt.instances.pci.andrade import read_andrade
from cellopt.instances.pci.pieces import piece, ties, tighten
from cellopt.instances.pci.plans import plan_table, read_plan
from cellopt.instances.pci.presets import PRESETS
from cellopt.instances.pci.sheet import SHEETS
from cellopt.instances.pci.tables import TABLES, build_network
from cellopt.instances.pci.to_tables import to_tables
from cellopt.models.pci import Network, Settings
from cellopt.runners.extending import problem
from cellopt.runners.pictures.pci import details, pictures

problem(
    "pci",
    summary="physical cell identities for LTE and 5G, with the fewest collisions, confusions and mod-q conflicts",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_andrade,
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
