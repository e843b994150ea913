"""The command `subset`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from cellopt.runners.cli import arguments as arg


@arg.shared_flags()
def subset(
    problem: arg.Problem,
    source: arg.Source,
    out: Annotated[Path, Option(metavar="FOLDER", help="A new or empty folder.")],
    reading: arg.Reading,
    size: Annotated[int | None, Option(metavar="N", help="How many cells, facilities, antennas or locations.")] = None,
    seed: Annotated[int, Option(metavar="N", help="Chooses where the piece lies.")] = 0,
    ids: Annotated[str | None, Option(metavar="A,B", help="In place of a size, the very ones to take.")] = None,
    tight: Annotated[
        bool, Option("--tight", help="Scale the spectrum or budget, to be as tight as the whole.")
    ] = False,
) -> None:
    """Write a connected piece of an instance as a folder of tables; with no size or ids, all of it."""
    from cellopt.errors import InputError, Unsupported
    from cellopt.runners.cutting.subset import subset as cut
    from cellopt.runners.cutting.write import check_can_write, write
    from cellopt.runners.formatting import printable
    from cellopt.runners.registry import get_problem

    everything = size is None and ids is None
    if everything and (tight or seed):
        raise InputError("--tight and --seed are for a piece; give its --size")
    wiring = get_problem(problem)
    if not everything and (lacking := [hook for hook in ("ties", "piece", "to_tables") if not getattr(wiring, hook)]):
        raise Unsupported(f"{problem} cannot be cut and written: give @cellopt.problem the hooks {', '.join(lacking)}")
    check_can_write(wiring, out)
    whole = reading.read(problem, source)
    chosen = None if ids is None else arg.names(ids) or []
    part = whole if everything else cut(whole, size, seed=seed, ids=chosen, tight=tight)
    write(part, out)
    for each in [whole] if everything else [whole, part]:
        print(printable(f"{each.name}: {each.describe()}"))
    print(f"wrote {out}", file=sys.stderr)
