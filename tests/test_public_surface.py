"""What is promised to keep working. More may be added; nothing here may go or move."""

import dataclasses
import inspect
from importlib import import_module

import numpy as np
import pyomo.environ as pyo
import pytest
from typer.main import get_command

import cellopt
import cellopt.cflp
import cellopt.hopping
from cellopt.runners.cli.app import app
from cellopt.runners.extending import HOOKS
from cellopt.runners.methods import solving_methods
from cellopt.runners.registry import get_problem, shipped_problems

# Before the star are the arguments that may be given by position, in their order.
CALLS = {
    "read": "problem source * where columns header sheet encoding decimal traffic",
    "generate": "problem preset out * seed sectors traffic settings format",
    "annotate": "instance plan path *",
    "read_plan": "instance source *",
    "write_plan": "instance plan path *",
    "check": "instance plan *",
    "check_certificate": "instance path * max_nonzeros",
    "solve": "instance method * backend time_limit gap threads seed iterations start options max_nonzeros progress "
    "neighbourhoods log",
    "bound": "instance method * backend time_limit threads seed options max_nonzeros progress certified",
    "compare": "instances methods backends * time_limit gap threads seed options max_nonzeros progress",
    "formulate": "instance method * max_nonzeros",
    "relax": "model method * backend time_limit threads seed options max_nonzeros log",
    "export": "instance method out * max_nonzeros",
    "formulation": "problem name * size role native backend summary",
    "problem": "name * summary",
    "heuristic": "problem name * summary knows_rules uses_backend",
    "bounding": "problem name * summary recompute knows_rules",
    "neighbourhood": "problem name *",
    "constrain": "instance *",
    "rule": "function *",
    "setting": "default help * minimum maximum parse",
    "Decision": "axes values * lower upper whole exists",
    "Evaluation": "objective violations * kpis tiebreak",
    "Violation": "rule cells message *",
    "anneal": "run first move combine *",
    "search": "run new_walk *",
    "Neighbourhoods": "count choices restrict construct formulation * backend first_size narrow quick",
    "Part": "instance start merge *",
    "study": "file out * workers scheduler retry dry_run progress",
    "report": "folder *",
    "subset": "instance size * seed ids tight",
    "write": "instance out *",
    "cir_on_channels": "instance plan channels *",
    "to_cflp": "instance out * servers",
    "to_fap": "instance plan out * co_threshold adjacent_threshold",
    "Built": "model decode encode * implied_integer refine options separate decisions",
    "RowBlock": "index * rule doc",
    "CostTables": "*",
    "Size": "columns rows nonzeros *",
}
ERRORS = "BoundError InputError TooBig Unsupported"
RESULT = (
    "status plan objective bound gap seconds kpis trace conflict notes interrupted certificate "
    "restriction restricted_status restricted_bound restricted_gap compile_seconds traceback "
    "iterations evaluations accepted "
    "to_dict plan_table write_plan write_certificate figures write_report"
)
LAYOUT = "--where --column --header --sheet --encoding --decimal"
RUN = "--time-limit --threads --seed --set --option --plugin --max-nonzeros --out --json --quiet --rules --log"
RUN += f" {LAYOUT} --traffic"
FLAGS = {
    "demo": "--report --time-limit",
    "list": "--plugin",
    "solve": f"{RUN} --method --backend --gap --iterations --start --report --neighbourhoods --annotate",
    "bound": f"{RUN} --method --backend",
    "compare": f"{RUN} --methods --backends --gap --start",
    "check": f"--set --json --rules --plugin --certificate --annotate {LAYOUT} --traffic",
    "export": "--method --out --set --plugin --max-nonzeros",
    "generate": f"--out --seed --sectors --traffic --set --format {LAYOUT}",
    "study": "--out --workers --scheduler --retry --dry-run --quiet",
    "report": "",
    "subset": "--out --size --seed --ids --tight --set --rules --plugin",
    "to-cflp": "--out --set --cflp --servers",
    "prepare": "--workers",
    "to-fap": "--out --set --fap --co-threshold --adjacent-threshold",
}
# Each problem's module: its names beside Network and Plan, a plan's fields in order, and its methods.
MODULES = {
    "fap": ("domains trx_pairs", "channel", "mifap1 mifap2 clique native tables sdp dsatur atsa anneal"),
    "pci": ("", "pci", "bqp linear residue native tables packing decompose sdp greedy colouring anneal"),
    "mpco": ("", "power", "f1 f2 cumulative native greedy tabu tabu-lp"),
    "hopping": (
        "Choices terms_of with_allocation",
        "allocation hsn maio sequence",
        "linear native static cyclic random sequences greedy multistart anneal",
    ),
    "cflp": ("", "open share", "weak strong binary big-m mixed chain native lagrange slope-scaling anneal"),
    "upgrade": ("", "option", "milp shannon exact swap two-step greedy anneal"),
    "rlfap": ("", "frequency", "assignment pairs native tables dual anneal evolve"),
    "mip": ("Model", "variables array", "model"),
    "app1": ("", "power pairs", "app1 cover native reach tabu anneal"),
    "app2": ("", "power pairs", "app2 cover native reach separate tabu anneal"),
}


@pytest.mark.parametrize("name", CALLS)
def test_calls_keep_their_arguments(name):
    assert name in cellopt.__all__
    positional, keywords = (words.split() for words in CALLS[name].split("*"))
    signature = inspect.signature(getattr(cellopt, name))
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(keywords) <= set(signature.parameters)
    # This fails if an argument can no longer be given so, or if a new one has no default.
    signature.bind(*positional, **dict.fromkeys(keywords))


def test_errors_and_results_keep_their_names():
    assert {*ERRORS.split(), "CelloptError", "Result"} <= set(cellopt.__all__)
    assert all(issubclass(getattr(cellopt, name), cellopt.CelloptError) for name in ERRORS.split())
    assert set(RESULT.split()) <= {*dir(cellopt.Result), *(each.name for each in dataclasses.fields(cellopt.Result))}


def test_runs_and_problems_keep_their_hooks():
    of_a_run = "instance plan objective offer prove stopped rng remaining progress threads on_each_thread announce note"
    assert set(of_a_run.split()) <= {*dir(cellopt.Run), *(each.name for each in dataclasses.fields(cellopt.Run))}
    assert {"variable", "variables", "cost", "add"} <= set(dir(cellopt.CostTables))
    hooks = "settings read_plan plan_table pictures details neighbourhoods items best_bound explain break_ties"
    assert set(hooks.split()) <= set(HOOKS)
    assert {"Cases", "checks", "conform"} <= set(import_module("cellopt.testing").__all__)


def test_the_toolkit_keeps_its_names():
    toolkit = import_module("cellopt.toolkit")
    names = """Bools Certificate Dataset Floats Formulation Instance Ints Preset Request Table add_hooks check_size
    format_ranges grow new_figure one_hot parse_ranges per_instance random_below random_state random_uniform read_table
    read_text run_method"""
    assert set(names.split()) <= set(toolkit.__all__) and all(hasattr(toolkit, name) for name in toolkit.__all__)


def test_a_relaxation_keeps_its_names():
    lp = cellopt.relax(cellopt.read("cflp", "preset:tiny"), "weak", threads=1)
    names = "model status bound iterations cuts seconds notes value dual reduced_cost resolve"
    assert isinstance(lp, cellopt.Relaxation) and set(names.split()) <= set(dir(lp))


@pytest.mark.parametrize("name", FLAGS)
def test_commands_keep_their_flags(name):
    flags = {flag for parameter in get_command(app).commands[name].params for flag in parameter.opts}
    assert set(FLAGS[name].split()) <= flags


@pytest.mark.parametrize("problem", sorted({*MODULES, *shipped_problems()}))
def test_each_problem_has_its_module_and_methods(problem):
    names, fields, methods = (words.split() for words in MODULES[problem])
    module = import_module(f"cellopt.{problem}")
    assert {"Network", "Plan", *names} <= set(module.__all__) <= set(vars(module))
    assert module.Network.problem == problem
    assert [each.name for each in dataclasses.fields(module.Plan)][: len(fields)] == fields
    assert {"auto", "lns", *methods} <= set(solving_methods(get_problem(problem)))


def by_sequences(network):
    choices = cellopt.hopping.Choices(cellopt.hopping.with_allocation(network))
    terms, m = cellopt.hopping.terms_of(choices), pyo.ConcreteModel()
    own, (total,) = {i: range(len(rows)) for i, rows in choices.sequences.items()}, terms.sums
    m.z = pyo.Var([(i, s) for i in own for s in own[i]], domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for i in own:
        m.rows.add(sum(m.z[i, s] for s in own[i]) == 1)
        m.rows.add(sum(m.z[i, s] for s in own[i] if not terms.barred[i][s]) == 1)
    for i, j in choices.successive():
        for s, r in np.ndindex(len(own[i]), len(own[j])):
            (h, maio), (other_h, other_maio) = choices.sequences[i][s], choices.sequences[j][r]
            if h != other_h or maio >= other_maio:
                m.rows.add(m.z[i, s] + m.z[j, r] <= 1)
    for (i, j), barred in terms.barred_pairs.items():
        for s, r in np.argwhere(barred).tolist():
            m.rows.add(m.z[i, s] + m.z[j, r] <= 1)
    singles = sum(costs[s] * m.z[i, s] for i, costs in total.single.items() for s in own[i])
    pairs = (t * m.z[i, s] * m.z[j, r] for (i, j), T in total.pair.items() for (s, r), t in np.ndenumerate(T))
    m.cost = pyo.Objective(expr=total.constant + singles + sum(pairs))
    return cellopt.Built(m, lambda value: choices.plan({i: s for i, s in m.z if value(m.z[i, s]) > 0.5}))


def by_links(network):
    m, links = pyo.ConcreteModel(), range(len(network.link_cost))
    m.y = pyo.Var(range(len(network.facilities)), domain=pyo.Binary)
    m.x = pyo.Var(links, bounds=(0, 1))
    m.rows = pyo.ConstraintList()
    for i in range(len(network.customers)):
        m.rows.add(sum(m.x[k] for k in links if network.link_customer[k] == i) == 1)
    for j, y in m.y.items():
        flows = (network.demand[network.link_customer[k]] * m.x[k] for k in links if network.link_facility[k] == j)
        m.rows.add(sum(flows) <= network.capacity[j] * y)
    opening = sum(network.fixed_cost[j] * y for j, y in m.y.items())
    m.cost = pyo.Objective(expr=opening + sum(network.link_cost[k] * m.x[k] for k in links))

    def decode(value):
        opened = np.array([value(y) > 0.5 for y in m.y.values()])
        return cellopt.cflp.Plan(opened, np.array([round(value(x), 9) for x in m.x.values()]))

    return cellopt.Built(m, decode)


@pytest.mark.parametrize(
    ("problem", "build", "ours"), [("hopping", by_sequences, "linear"), ("cflp", by_links, "weak")]
)
def test_the_public_names_are_enough_for_a_formulation(problem, build, ours):
    network = cellopt.read(problem, "preset:tiny")
    cellopt.formulation(problem, "from-public-names")(build)
    mine, theirs = (cellopt.solve(cellopt.formulate(network, name)) for name in ("from-public-names", ours))
    assert {each.restricted_status or each.status for each in (mine, theirs)} == {"optimal"}
    assert mine.objective == pytest.approx(theirs.objective, rel=2e-4)
