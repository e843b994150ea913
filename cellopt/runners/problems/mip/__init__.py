from cellopt.instances.mip.pieces import piece, ties, tighten, to_tables
from cellopt.instances.mip.presets import PRESETS
from cellopt.instances.mip.sources import read_model_file, read_pyomo
from cellopt.instances.mip.tables import TABLES, build_model, plan_table, read_plan
from cellopt.models.mip import Model, Settings
from cellopt.runners.extending import problem
from cellopt.runners.pictures.mip import details, pictures

problem(
    "mip",
    summary="any mixed-integer program: an MPS or LP file, or a Pyomo model",
    settings=Settings,
    tables=TABLES,
    build=build_model,
    read_file=read_model_file,
    read_object=read_pyomo,
    presets=PRESETS,
    read_plan=read_plan,
    plan_table=plan_table,
    to_tables=to_tables,
    ties=ties,
    piece=piece,
    tighten=tighten,
    pictures=pictures,
    details=details,
)(Model)
