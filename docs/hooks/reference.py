"""The reference, from the docstrings of the live objects, since signatures and methods are put together at import.

A line `::: NAME` in a page or docstring stands for a module, class or function. `::: MODULE.*` is those public names of
the module that the page has not shown, `::: NAME.__doc__` is a docstring alone, and `::: commands` is every command.
"""

import inspect
import pkgutil
import re
import textwrap
from functools import cached_property

from mkdocs.exceptions import PluginError
from typer import Context
from typer.main import get_command

from cellopt.models.base import Instance
from cellopt.models.settings import describe_settings
from cellopt.runners.cli.app import app
from cellopt.runners.methods import solving_methods
from cellopt.runners.registry import get_problem, shipped_problems

NAME = r"[a-z_]\w*(?:\[[^\]]*\]|\([^)]*\))?"
# `name, other[axis]: text`, with any further lines indented.
ENTRY = rf"^(?P<indent> *)(?P<names>{NAME}(?:, {NAME})*): (?P<text>.*(?:\n(?P=indent) +\S.*)*)\n?"
SIGNATURE_WIDTH = 84


def on_page_markdown(markdown, **_):
    return _expanded(markdown, set())


def _expanded(markdown, shown):
    return re.sub(r"^::: (\S+)$", lambda found: _described(found[1], shown), markdown, flags=re.M)


def _described(name, shown):
    shown.add(name)
    if name == "commands":
        return _commands()
    home, _, last = name.rpartition(".")
    if last == "*":
        members = [f"{home}.{each}" for each in getattr(pkgutil.resolve_name(home), "__all__", ())]
        return "\n\n".join(_described(each, shown) for each in members if each not in shown)
    if last == "__doc__":
        return _prose(pkgutil.resolve_name(home))
    thing = pkgutil.resolve_name(name)
    if inspect.ismodule(thing):
        parts = [inspect.getdoc(thing), _problem(last) if name == f"cellopt.{last}" else ""]
        names = ["## Names", f"::: {name}.*"] if hasattr(thing, "__all__") else []
        return _expanded("\n\n".join([*parts, *names]), shown)
    heading = f"### `{last}` {{#{name}}}"
    if not (inspect.isclass(thing) or inspect.isroutine(thing) or hasattr(thing, "py_func")):
        return f"{heading}\n\n`{thing!r}`"
    if not thing.__doc__:
        raise PluginError(f"{name} is public, and has no docstring")
    members = _members(thing) if inspect.isclass(thing) else ""
    return _expanded("\n\n".join([heading, _signature(name, thing), _prose(thing), members]), shown)


def _prose(thing):
    """A docstring, with each run of entries as a table, and each indented example as code."""

    def table(run):
        entries = re.finditer(ENTRY, run[0], re.M)
        rows = [(", ".join(f"`{name}`" for name in re.findall(NAME, each["names"])), each["text"]) for each in entries]
        return "\n" + _table(("Name", "Meaning"), rows) + "\n"

    text = re.sub(rf"(?:(?<=\n\n)(?! )|(?<=:\n))(?:{ENTRY}\n?)+", table, inspect.getdoc(thing) + "\n", flags=re.M)
    code = r"(?<=\n\n)(?:    .*\n)+"
    return re.sub(code, lambda found: f"```python\n{textwrap.dedent(found[0])}```\n", text).replace("::\n", ":\n")


def _signature(name, thing):
    """Of what a user calls. Results and instances are only handed out."""
    made_for_you = (Exception, Instance)
    if inspect.isclass(thing) and (
        issubclass(thing, made_for_you) or thing.__name__ in ("Result", "Run", "Relaxation")
    ):
        return ""
    lines = textwrap.wrap(name + _parameters(thing), SIGNATURE_WIDTH, subsequent_indent="    ")
    return "\n".join(["```python", *lines, "```"])


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    # These defaults would print an address, or a limit that follows this machine's memory.
    return re.sub(r"<factory>|<function .*? at \w+>|(?<=max_nonzeros=)\d+", "...", str(inspect.Signature(plain)))


def _members(kind):
    """The documented methods and properties, without the hooks that only the engine calls."""
    rows = []
    for name, member in vars(kind).items():
        is_hook = issubclass(kind, Instance) and hasattr(Instance, name) and name != "decisions"
        is_value = isinstance(member, property | cached_property)
        if not name.startswith("_") and not is_hook and (is_value or inspect.isroutine(member)) and member.__doc__:
            rows.append((f"`{name}{'' if is_value else _parameters(getattr(kind, name))}`", member.__doc__))
    return _table(("Member", "Meaning"), rows)


def _problem(name):
    if name not in shipped_problems():
        return ""
    problem = get_problem(name)
    details = {each.name: each.build.__doc__ or "" for each in problem.formulations}
    methods = [
        (f"`{each.name}`", f"{each.summary}. {details.get(each.name, '')}")
        for each in solving_methods(problem).values()
    ]
    settings = [(f"`{key}`", default, meaning) for key, default, meaning in describe_settings(problem.settings)]
    tables = {
        "Methods": _table(("Method", "What it is"), methods),
        "Settings": _table(("Setting", "Default", "Meaning"), settings),
        "Presets": _table(("Preset", "What is generated"), [(f"`{one.name}`", one.summary) for one in problem.presets]),
    }
    return "\n\n".join(f"## {title}\n\n{table}" for title, table in tables.items() if table)


def _commands():
    parts = []
    for name, command in get_command(app).commands.items():
        context = Context(command, info_name=f"cellopt {name}")
        positional = [each.metavar for each in command.params if each.param_type_name == "argument"]
        usage = " ".join(["cellopt", name, *positional, "[OPTIONS]"])
        records = filter(None, (each.get_help_record(context) for each in command.params))
        flags = _table(("Argument", "Meaning"), [(f"`{flag.split(' <')[0]}`", meaning) for flag, meaning in records])
        parts += [f"## {name}", f"```text\n{usage}\n```", inspect.cleandoc(command.help), flags]
    return "\n\n".join(parts)


def _table(header, rows):
    def cell(text):
        # Outside code, a bar would end the cell, and the other marks would be read as Markdown or HTML.
        return re.sub(r"(`[^`]*`)|([|*\[<])", lambda mark: mark[1] or f"&#{ord(mark[2])};", " ".join(text.split()))

    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "".join(f"| {' | '.join(map(cell, line))} |\n" for line in lines)
