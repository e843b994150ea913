"""The public parts for a problem that reads tables, has presets and pictures, and runs methods of its own.

`cellopt.rlfap` is built on these names and those of `cellopt` alone.
"""

from cellopt.engine.parts import grow
from cellopt.engine.rng import below as random_below
from cellopt.engine.rng import new_state as random_state
from cellopt.engine.rng import uniform as random_uniform
from cellopt.formulations.base import Formulation
from cellopt.instances.dataset import Dataset, Preset, Request
from cellopt.instances.limits import check_size
from cellopt.instances.table import Table
from cellopt.instances.table_files import read_table
from cellopt.instances.text import read_text
from cellopt.models.base import Bools, Floats, Instance, Ints
from cellopt.models.certificate import Certificate
from cellopt.models.memo import per_instance
from cellopt.models.ranges import format_ranges, parse_ranges
from cellopt.models.rules import one_hot
from cellopt.runners.methods import run_method
from cellopt.runners.pictures.canvas import new_figure

__all__ = [
    "Bools",
    "Certificate",
    "Dataset",
    "Floats",
    "Formulation",
    "Instance",
    "Ints",
    "Preset",
    "Request",
    "Table",
    "check_size",
    "format_ranges",
    "grow",
    "new_figure",
    "one_hot",
    "parse_ranges",
    "per_instance",
    "random_below",
    "random_state",
    "random_uniform",
    "read_table",
    "read_text",
    "run_method",
]
