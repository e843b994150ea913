from cellopt.bounds.mip.unbounded import refuse_unbounded
from cellopt.formulations.mip.model import as_written
from cellopt.runners.extending import formulation
from cellopt.runners.registry import add_hooks

add_hooks(
    "mip",
    prepare=refuse_unbounded,
)

formulation("mip", as_written.name)(as_written)
