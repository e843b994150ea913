"""Any mixed-integer program, and the public names for a method of your own.

An instance is an MPS or LP file, gzipped or not, or a Pyomo model. A plan is a table of `variable` and `value`.

## Variables

`m.row[name]` is the row of that name. An objective that is maximised is negated.

| Variable | In | Meaning |
|---|---|---|
| `x[name]` | all | The variable of that name |
"""

from cellopt.models.mip import Model, Plan

# Every problem's module has its instances' class under this name.
Network = Model

__all__ = ["Model", "Network", "Plan"]
