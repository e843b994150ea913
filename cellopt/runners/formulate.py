"""The public calls that build and export formulations."""

import logging
from pathlib import Path
from typing import Any

from cellopt.backends.compiled_tables import CompiledTables
from cellopt.backends.cost_tables import CostTables
from cellopt.backends.export import write_model
from cellopt.backends.export_tables import OWN_FORMATS, as_pyomo, write_tables
from cellopt.errors import InputError, Unsupported
from cellopt.formulations.base import MAX_NONZEROS, Built, modelling
from cellopt.instances.output import check_writable, replacing
from cellopt.models.base import Instance
from cellopt.runners.export_caveats import export_caveats, open_with_comments
from cellopt.runners.files import PathLike
from cellopt.runners.given import subject_of
from cellopt.runners.registry import problem_of

_log = logging.getLogger("cellopt")


def formulate(instance: Instance[Any], method: str, *, max_nonzeros: int = MAX_NONZEROS) -> Built:
    """Build a formulation. Add rows to its `.model` if you like, and pass it to `solve`."""
    return problem_of(instance).formulation(method).formulate(instance, max_nonzeros)


def export(
    instance: Any, method: PathLike = "auto", out: PathLike | None = None, *, max_nonzeros: int = MAX_NONZEROS
) -> None:
    """Write a Pyomo formulation as `.mps` or `.lp`, a CP-SAT one as `.pbtxt`, and cost tables as `.cfn` or `.wcsp`.

    Cost tables can be written as `.mps` or `.lp` too, in their linear encoding.

    A model from `formulate`, with the rows that you have added, is written by `export(built, out)`.
    If the file's optimum need not be the instance's, a warning says so, and so does a comment at the top of the file.
    """
    subject = subject_of(instance)
    if out is None:
        method, out = "auto", method
    default = subject.problem.default_formulation()
    method = subject.named(str(method))
    path, chosen = Path(out), default if method == "auto" and default else subject.problem.formulation(method)
    instance, method = subject.instance, chosen.name
    suffix = path.suffix.lower()
    if chosen.native and suffix != ".pbtxt":
        raise Unsupported(f"{method} uses CP-SAT's own constraints, so it exports only as .pbtxt")
    wrong_suffix = InputError(f"{path}: {method} exports as {'.cfn, .wcsp, ' * chosen.tables}.mps or .lp")
    if not chosen.native and suffix not in (".mps", ".lp", *OWN_FORMATS):
        raise wrong_suffix
    check_writable(path)
    built = chosen.formulate(instance, max_nonzeros)
    tables = CompiledTables.of(built.model) if isinstance(built.model, CostTables) else None
    if suffix in OWN_FORMATS and not tables:
        raise wrong_suffix
    caveats, maximise = export_caveats(built), built.instance.maximises
    with replacing(path) as scratch, modelling():
        if chosen.native:
            scratch.write_text(str(built.model.proto))
        elif tables and suffix in OWN_FORMATS:
            caveats += write_tables(tables, instance.name, scratch, maximise=maximise)
        else:
            write_model(as_pyomo(tables, "tables") if tables else built.model, scratch, maximise=maximise)
        open_with_comments(scratch, caveats)
    for caveat in caveats:
        _log.warning("%s: %s", path, caveat)
