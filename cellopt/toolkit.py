"""The public parts for a problem that reads tables, has presets and pictures, and runs methods of its own.

`cellopt.rlfap` is built on these names and those of `cellopt` alone. They load on first use.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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
    from cellopt.runners.registry import add_hooks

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
    "add_hooks",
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

_HOMES = {
    "grow": "engine.parts:grow",
    "random_below": "engine.rng:below",
    "random_state": "engine.rng:new_state",
    "random_uniform": "engine.rng:uniform",
    "Formulation": "formulations.base:Formulation",
    "Dataset": "instances.dataset:Dataset",
    "Preset": "instances.dataset:Preset",
    "Request": "instances.dataset:Request",
    "check_size": "instances.limits:check_size",
    "Table": "instances.table:Table",
    "read_table": "instances.table_files:read_table",
    "read_text": "instances.text:read_text",
    "Bools": "models.base:Bools",
    "Floats": "models.base:Floats",
    "Instance": "models.base:Instance",
    "Ints": "models.base:Ints",
    "Certificate": "models.certificate:Certificate",
    "per_instance": "models.memo:per_instance",
    "format_ranges": "models.ranges:format_ranges",
    "parse_ranges": "models.ranges:parse_ranges",
    "one_hot": "models.rules:one_hot",
    "run_method": "runners.methods:run_method",
    "new_figure": "runners.pictures.canvas:new_figure",
    "add_hooks": "runners.registry:add_hooks",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cellopt.toolkit' has no attribute {name!r}")
    return resolve_name(f"cellopt.{_HOMES[name]}")
