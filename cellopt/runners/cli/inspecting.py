"""The commands that solve nothing: `list`, `export` and `generate`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cellopt.runners.cli import arguments as arg
from cellopt.runners.limits import Limits


def list_(
    problem: Annotated[str | None, Argument(metavar="[PROBLEM]", help="Show this problem in full.")] = None,
    plugins: arg.Plugins = None,
) -> None:
    """Show problems, methods, back ends, presets and settings."""
    from cellopt.backends.table import BACKENDS
    from cellopt.models.settings import describe_settings
    from cellopt.runners.cli.printing import print_rows
    from cellopt.runners.methods import solving_methods
    from cellopt.runners.registry import get_problem, problem_names

    arg.load_plugins(plugins)
    for wiring in map(get_problem, [problem] if problem else problem_names()):
        methods = solving_methods(wiring)
        print(f"{wiring.name}: {wiring.summary}")
        if problem:
            print("\nMethods")
            print_rows([(name, method.summary) for name, method in methods.items()])
            sections: dict[str, list[Any]] = {
                "Neighbourhoods (--neighbourhoods A,B)": [(name,) for name in wiring.neighbourhood_names],
                "Presets (generated; give INSTANCE as preset:NAME)": [
                    (each.name, each.summary) for each in wiring.presets
                ],
                "Settings (--set KEY=VALUE), with defaults": describe_settings(wiring.settings),
            }
            for title, rows in sections.items():
                if rows:
                    print(f"\n{title}")
                    print_rows(rows)
        else:
            print(f"  methods: {', '.join(methods)}")
    print("\nBack ends")
    absent = {name: f" (pip install 'cellopt[{name}]')" for name, each in BACKENDS.items() if not each.installed}
    backends = [(name, each.summary + absent.get(name, "")) for name, each in BACKENDS.items()]
    print_rows([*backends, ("pyomo:NAME", "any other solver that Pyomo can call")])
    if not problem:
        print("\n`cellopt list PROBLEM` describes its methods, presets and settings.")


@arg.shared_flags(only=["max_nonzeros"])
def export(
    problem: arg.Problem,
    source: arg.Source,
    method: Annotated[str, Option(metavar="M", help="A formulation.")],
    out: Annotated[Path, Option(metavar="MODEL", help="An .mps or .lp file; .pbtxt for a CP-SAT model.")],
    *,
    limits: Limits,
    reading: arg.Reading,
) -> None:
    """Write a formulation as a model file."""
    from cellopt.runners.formulate import export as write_model

    instance = reading.read(problem, source)
    write_model(instance, method, out, max_nonzeros=limits.nonzeros)
    print(f"wrote {out}", file=sys.stderr)


@arg.shared_flags()
def generate(
    problem: arg.Problem,
    preset: Annotated[str, Argument(metavar="PRESET", help="A preset that `cellopt list PROBLEM` shows.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="A new or empty folder.")],
    seed: arg.Seed = 0,
    sectors: Annotated[Path | None, Option(metavar="TABLE", help="Build on your own sector list.")] = None,
    traffic: Annotated[Path | None, Option(metavar="TABLE", help="Build on your own traffic map.")] = None,
    settings: arg.Settings = None,
    plugins: arg.Plugins = None,
    format: Annotated[str, Option(metavar="csv|parquet", help="The tables' format.")] = "csv",
    *,
    layout: arg.Layout,
) -> None:
    """Write a generated instance as a folder of tables."""
    from cellopt.runners.files import generate as write_instance
    from cellopt.runners.formatting import printable

    arg.load_plugins(plugins)
    own: dict[str, Any] = {"sectors": sectors, "traffic": traffic, **layout.stated()}
    instance = write_instance(problem, preset, out, seed=seed, settings=arg.pairs(settings), format=format, **own)
    print(printable(f"{instance.name}: {instance.describe()}"))
    print(f"wrote {out}", file=sys.stderr)
