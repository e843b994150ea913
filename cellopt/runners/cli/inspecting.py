"""The commands that solve nothing: `list`, `export` and `generate`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cellopt.runners.cli import arguments as arg


def list_(
    problem: Annotated[str | None, Argument(metavar="[PROBLEM]", help="Show this problem in full.")] = None,
    plugins: arg.Plugins = None,
) -> None:
    """Show problems, methods, back ends, presets and settings."""
    from cellopt.backends.table import BACKENDS
    from cellopt.models.settings import describe_settings
    from cellopt.runners.cli.printing import print_rows
    from cellopt.runners.methods import solving_methods
    from cellopt.runners.registry import PROBLEMS, get_problem

    arg.load_plugins(plugins)
    for wiring in map(get_problem, [problem] if problem else PROBLEMS):
        methods = solving_methods(wiring)
        print(f"{wiring.name}: {wiring.summary}")
        if problem:
            print("\nMethods")
            print_rows([(name, method.summary) for name, method in methods.items()])
            print("\nPresets (generated; give INSTANCE as preset:NAME)")
            print_rows([(preset.name, preset.summary) for preset in wiring.presets])
            print("\nSettings (--set KEY=VALUE), with defaults")
            print_rows(describe_settings(wiring.settings))
        else:
            print(f"  methods: {', '.join(methods)}")
    print("\nBack ends")
    absent = {name: f" (pip install 'cellopt[{name}]')" for name, each in BACKENDS.items() if not each.installed}
    backends = [(name, each.summary + absent.get(name, "")) for name, each in BACKENDS.items()]
    print_rows([*backends, ("pyomo:NAME", "any other solver that Pyomo can call")])
    if not problem:
        print("\n`cellopt list PROBLEM` describes its methods, presets and settings.")


def export(
    problem: arg.Problem,
    source: arg.Source,
    method: Annotated[str, Option(metavar="M", help="A formulation.")],
    out: Annotated[Path, Option(metavar="MODEL", help="An .mps or .lp file; .pbtxt for a CP-SAT model.")],
    settings: arg.Settings = None,
    plugins: arg.Plugins = None,
    max_nonzeros: arg.MaxNonzeros = None,
) -> None:
    """Write a formulation as a model file."""
    from cellopt.runners.files import read
    from cellopt.runners.formulate import export as write_model

    arg.load_plugins(plugins)
    instance = read(problem, source, **arg.pairs(settings))
    write_model(instance, method, out, max_nonzeros=arg.nonzero_limit(max_nonzeros))
    print(f"wrote {out}", file=sys.stderr)


def generate(
    problem: arg.Problem,
    preset: Annotated[str, Argument(metavar="PRESET", help="A preset that `cellopt list PROBLEM` shows.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="A new or empty folder.")],
    seed: arg.Seed = 0,
    sectors: Annotated[Path | None, Option(metavar="TABLE", help="Build on your own sector list.")] = None,
    traffic: Annotated[Path | None, Option(metavar="TABLE", help="Build on your own traffic map.")] = None,
    settings: arg.Settings = None,
) -> None:
    """Write a generated instance as a folder of tables."""
    from cellopt.runners.files import generate as write_instance
    from cellopt.runners.formatting import printable

    instance = write_instance(
        problem, preset, out, seed=seed, sectors=sectors, traffic=traffic, settings=arg.pairs(settings)
    )
    print(printable(f"{instance.name}: {instance.describe()}"))
    print(f"wrote {out}", file=sys.stderr)
