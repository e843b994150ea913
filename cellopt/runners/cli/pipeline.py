"""The commands `to-cflp` and `to-fap`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cellopt.runners.cli import arguments as arg


@arg.shared_flags()
def to_cflp(
    source: arg.Source,
    out: Annotated[Path, Option(metavar="FOLDER", help="A new folder.")],
    reading: arg.Reading,
    cflp: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A setting of cflp.  [default: best_server=true]")
    ] = None,
    servers: Annotated[
        int | None, Option(metavar="N", help="Existing sites in a pixel's list.  [default: 1; 3 if not by best server]")
    ] = None,
) -> None:
    """Turn an instance of upgrade into the facility location problem of its milp."""
    from cellopt.models.cflp import Settings
    from cellopt.models.settings import parse_settings
    from cellopt.runners import pipeline
    from cellopt.runners.formatting import printable

    settings = arg.pairs(cflp, "--cflp")
    parse_settings(Settings, settings)
    network = pipeline.to_cflp(reading.read("upgrade", source), out, servers=servers, **settings)
    print(printable(f"{network.name}: {network.describe()}"))
    print(f"wrote {out}", file=sys.stderr)


@arg.shared_flags()
def to_fap(
    problem: Annotated[str, Argument(metavar="PROBLEM", help="app1 or app2.")],
    source: arg.Source,
    plan: Annotated[Path, Argument(metavar="PLAN", help="The antenna plan's file.")],
    out: Annotated[Path, Option(metavar="FOLDER|FILE.scen", help="A new folder, or a COST 259 scenario.")],
    reading: arg.Reading,
    fap: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A setting of fap.  [default: channels=1-124]")
    ] = None,
    co_threshold: Annotated[float, Option(metavar="DB", help="Co-channel interference is a CIR below this.")] = 10.0,
    adjacent_threshold: Annotated[float, Option(metavar="DB", help="The same for adjacent channels.")] = 14.0,
) -> None:
    """Turn an antenna plan into a frequency assignment problem."""
    from cellopt.models.fap import Settings
    from cellopt.models.settings import parse_settings
    from cellopt.runners import pipeline
    from cellopt.runners.formatting import printable

    rules = arg.pairs(fap, "--fap")
    parse_settings(Settings, rules)
    instance = reading.read(problem, source)
    network = pipeline.to_fap(
        instance, plan, out, co_threshold=co_threshold, adjacent_threshold=adjacent_threshold, **rules
    )
    print(printable(f"{network.name}: {network.describe()}"))
    print(f"wrote {out}", file=sys.stderr)
