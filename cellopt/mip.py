"""Any mixed-integer program, and the public names for a method of your own.

An instance is an MPS or LP file, gzipped or not, or a Pyomo model. A plan is a table of `variable` and `value`.
"""

from cellopt.models.mip import Model, Plan

# Every problem's module has its instances' class under this name.
Network = Model

__all__ = ["Model", "Network", "Plan"]
