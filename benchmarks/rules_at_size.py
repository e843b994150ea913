"""`auto` on a large preset of mpco, upgrade or app, first without a rule and then under each of several.

    python benchmarks/rules_at_size.py PROBLEM PRESET SECONDS [RULE ...]

Each rule is drawn up against the plan found without it, so that it binds.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

import cellopt

Rules = dict[str, Callable[[Any, Any], Any]]


def for_mpco(net: Any, plan: Any) -> Rules:
    count = len(net.cells) // 4
    spent, loudest = plan.power[:count].sum(), net.cells[plan.power.argmax()]

    def quarter(d: Any) -> Any:
        return sum(d.power[cell] for cell in net.cells[:count])

    return {
        "budget": lambda _, d: quarter(d) <= 0.97 * spent,
        "forced": lambda _, d: [
            d.power[net.cells[plan.power.argmin()]] == plan.power.mean(),
            d.power[loudest] <= 0.97 * plan.power.max(),
        ],
        "equation": lambda _, d: [d.power[a] == d.power[b] for a, b in zip(net.cells[:count:2], net.cells[1:count:2])],
        "least": lambda _, d: quarter(d) >= 1.3 * spent,
    }


def for_upgrade(net: Any, plan: Any) -> Rules:
    upgrades = np.setdiff1d(np.arange(len(net.options)), net.existing)
    used, unused = np.intersect1d(upgrades, plan.option), np.setdiff1d(upgrades, plan.option)

    def count(d: Any, options: Any) -> Any:
        return sum(d.stands[net.locations[net.location_of[o]], net.options[o]] for o in options)

    return {
        "budget": lambda _, d: count(d, used) <= len(used) - 2,
        "forced": lambda _, d: [count(d, used[-1:]) == 0, count(d, unused[-1:]) == 1],
        "equation": lambda _, d: count(d, upgrades) == len(used) + 3,
        "least": lambda _, d: count(d, unused[::3]) >= 4,
    }


def for_app(net: Any, plan: Any) -> Rules:
    names = np.array(net.antennas)
    used, unused = names[plan.on].tolist(), names[~plan.on].tolist()
    top = dict(zip(net.antennas, net.highest_dbm.tolist()))
    at_top = int((plan.power == net.highest_dbm).sum())
    return {
        "budget": lambda _, d: sum(d.on[a] for a in used) <= int(0.7 * len(used)),
        "forced": lambda _, d: [*(d.on[a] == 0 for a in used[:3]), d.at[unused[0], top[unused[0]]] == 1],
        "equation": lambda _, d: sum(d.at[a, top[a]] for a in top) == at_top + 5,
        "least": lambda _, d: sum(d.on[a] for a in unused[::3]) >= len(unused) // 20,
    }


def main(problem: str, preset: str, seconds: str, *chosen: str) -> None:
    def report(name: str, instance: Any) -> Any:
        result = cellopt.solve(instance, time_limit=float(seconds), threads=1)
        print(
            problem, preset, name, result.status, result.objective, result.bound, f"{result.seconds:.1f} s", flush=True
        )
        return result.plan

    network = cellopt.read(problem, f"preset:{preset}")
    rules = {"mpco": for_mpco, "upgrade": for_upgrade}.get(problem, for_app)(network, report("none", network))
    for name in chosen or rules:
        report(name, cellopt.constrain(network, rules[name]))


if __name__ == "__main__":
    main(*sys.argv[1:])
