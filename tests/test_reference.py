"""What the docstrings say of arrays and variables is true of the objects."""

import dataclasses
import inspect
import re
from importlib import import_module

import numpy as np
import pyomo.environ as pyo
import pytest

import cellopt
from cellopt.runners.registry import get_problem, shipped_problems

# For each problem: a small preset, settings under which its models have all their variables, and a quick method.
SAMPLES = {
    "fap": ("tiny", {}, "clique"),
    "rlfap": ("tiny", {}, "pairs"),
    "pci": ("tiny", {}, "colouring"),
    "mpco": ("R1-10", {}, "cumulative"),
    "cflp": ("tiny", {"best_server": True}, "strong"),
    "upgrade": ("tiny", {}, "exact"),
    "hopping": ("tiny", {"objective": "worst"}, "cyclic"),
    "app1": ("tiny", {}, "cover"),
    "app2": ("tiny", {}, "cover"),
    "mip": ("tiny", {}, "model"),
}
# The values that an index of this name may take.
RANGES = {
    "antenna": lambda net: range(len(net.antennas)),
    "cell": lambda net: range(len(net.cells)),
    "channel": lambda net: net.channels,
    "facility": lambda net: range(len(net.facilities)),
    "hsn": lambda net: net.settings.hsns,
    "option": lambda net: range(len(net.options)),
    "pci": lambda net: net.pcis,
    "pixel": lambda net: range(len(net.pixels)),
    "point": lambda net: range(len(net.points)),
    "site": lambda net: range(len(net.sites)),
    "trx": lambda net: range(len(getattr(net, "network", net).cell_of)),
}


def sample(problem):
    preset, settings, _ = SAMPLES[problem]
    return cellopt.read(problem, f"preset:{preset}", **settings)


@pytest.mark.parametrize("problem", shipped_problems())
def test_arrays_have_the_documented_shapes(problem):
    network, lengths = sample(problem), {}
    plan = cellopt.solve(network, SAMPLES[problem][2], iterations=200, threads=1).plan
    for holder in (network, plan):
        text = "\n".join(inspect.getdoc(kind) for kind in type(holder).__mro__ if dataclasses.is_dataclass(kind))
        heads = " ".join(re.findall(r"^(\S.*?): ", text, re.M))
        documented = {name: axes.split(", ") for name, axes in re.findall(r"(\w+)\[(.*?)\]", heads)}
        arrays = {
            each.name for each in dataclasses.fields(holder) if isinstance(getattr(holder, each.name), np.ndarray)
        }
        assert arrays <= set(documented)
        for name, axes in documented.items():
            if (value := getattr(holder, name)) is not None:
                for axis, length in zip(axes, np.shape(value), strict=True):
                    axis, _, more = axis.partition(" + ")
                    expected = int(axis) if axis.isdigit() else lengths.setdefault(axis, length - int(more or 0))
                    assert length == expected + int(more or 0), f"{name}: {axis}"


def parsed(name):
    """`mod[3].y[0,2]` is (`mod.y`, [3, 0, 2]), as text."""
    indices = ",".join(re.findall(r"\[(.*?)\]", name))
    return re.sub(r"\[.*?\]", "", name), [index.strip() for index in indices.split(",") if index]


def variables_of(model):
    if isinstance(model, pyo.Block):
        names = [each.name for each in model.component_data_objects(pyo.Var)]
    else:
        names = [each.name for each in model.proto.variables if each.name]
    # The variables of `mip` are indexed by names, which may have brackets of their own.
    return [parsed(re.sub(r"'.*'", "name", name)) for name in names]


@pytest.mark.parametrize("problem", shipped_problems())
def test_variables_are_indexed_as_documented(problem):
    network, text = sample(problem), import_module(f"cellopt.{problem}").__doc__
    if problem == "app2":
        text += import_module("cellopt.app1").__doc__.replace("| app1,", "| app2,")
    rows = [row for table in text.split("## Variables")[1:] for row in table.split("##")[0].splitlines()]
    cells = [found.groups() for row in rows if (found := re.match(r"\| `(.*?)` \| (.*?) \| (.*)", row))]
    for formulation in get_problem(problem).formulations:
        if formulation.tables:
            continue
        own = [
            (*parsed(name), about)
            for name, models, about in cells
            if {"all", formulation.name} & set(models.split(", "))
        ]
        documented = {name: axes for name, axes, _ in own}
        found = variables_of(cellopt.formulate(network, formulation.name).model)
        for name, indices in found:
            assert name in documented, f"{formulation.name} has {name}, which cellopt/{problem}.py does not list"
            for axis, index in zip(documented[name], indices, strict=True):
                assert axis not in RANGES or int(index) in RANGES[axis](network), f"{formulation.name}: {name}"
        always = {name for name, _, about in own if "only for" not in about}
        assert always <= {name for name, _ in found}, formulation.name
