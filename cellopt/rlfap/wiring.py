"""Registers the problem."""

import cellopt
from cellopt.rlfap import pictures, pieces, published, tables
from cellopt.rlfap.network import Network, Settings
from cellopt.rlfap.presets import PRESETS

cellopt.problem(
    "rlfap",
    summary="radio link frequency assignment: CALMA's and fixed-spectrum networks",
    settings=Settings,
    tables=tables.TABLES,
    build=tables.build_network,
    read_file=published.read_published,
    is_published=published.is_calma_folder,
    file_settings=("channels",),
    presets=PRESETS,
    to_tables=tables.to_tables,
    ties=pieces.ties,
    piece=pieces.piece,
    read_plan=tables.read_plan,
    plan_table=tables.plan_table,
    pictures=pictures.pictures,
    details=pictures.details,
    methods_module="cellopt.rlfap.methods",
)(Network)
