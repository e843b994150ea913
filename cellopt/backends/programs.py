"""The options of the solvers that Pyomo runs as programs. CBC would only print a complaint and go on."""

import re
import subprocess
from functools import cache
from typing import Any

from cellopt.backends.options import Options, as_number, as_text, refusal
from cellopt.errors import InputError, unknown

_CBC_COMPLAINTS = ("is illegal", "Possible options", "valid range", "No match", "was provided for")


def checked_by_cbc(program: str, options: Options) -> dict[str, Any]:
    """Its list has each name as `ratio(Gap)`: any abbreviation that keeps the first part will do."""
    listing = _output(program, "-allCommands", "all", "-?", "-quit").partition("Commands are:")[2]
    words = [word for line in listing.splitlines() if line.startswith(" ") for word in line.split()]
    names = {word.replace("(", "").rstrip(")"): word.partition("(")[0].lower() for word in words}
    taken = {}
    for given, value in options.items():
        key = given.lower()
        fitting = [name for name, least in names.items() if name.lower().startswith(key) and key.startswith(least)]
        if not fitting:
            raise InputError(unknown("cbc option", given, names))
        taken[fitting[0]] = value
        if value != "" and any(
            each in _output(program, f"-{key}", as_text(value), "-quit") for each in _CBC_COMPLAINTS
        ):
            raise refusal("cbc", given, value)
    return taken


def checked_by_glpk(program: str, options: Options) -> dict[str, Any]:
    """Its help has each as `--name`, and after one space a word for its value if it takes one."""
    arguments = dict(re.findall(r"^ +(?:-\w(?: \w+)?, )?--(\w+)(?: (\S+))?", _output(program, "--help"), re.MULTILINE))
    taken = {}
    for name, value in options.items():
        if name not in arguments:
            raise InputError(unknown("glpk option", name, arguments))
        if arguments[name] in ("nnn", "tol", "value"):
            value = as_number("glpk", name, value, whole=arguments[name] != "tol")
        elif not arguments[name] and value not in ("", None, True):
            raise InputError(f"the glpk option {name} is a switch, which takes true or no value, not {value!r}")
        taken[name] = value if arguments[name] else ""
    return taken


@cache
def _output(*command: str) -> str:
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False).stdout
