"""What a study's tables and figures call each instance and each method."""

from collections.abc import Mapping, Sequence
from typing import Any

from cellopt.runners.paper.labels import differences, joined

Specs = Sequence[Mapping[str, Any]]
_LIMITS = ("time_limit", "iterations", "threads", "gap", "max_nonzeros")


def cases(specs: Specs) -> list[str]:
    """The instance's name, with whatever tells it from others of that name."""
    labels = joined([spec["instance"] for spec in specs], variations(specs))
    namesakes = [(spec["problem"], label) for spec, label in zip(specs, labels)]
    hashes = [{"hash": spec["instance_hash"][:8], "rules_hash": (spec.get("rules_hash") or "")[:8]} for spec in specs]
    return joined(labels, differences(namesakes, hashes))


def variations(specs: Specs) -> list[str]:
    """The settings and rules that differ among the runs on an instance."""
    names = [(spec["problem"], spec["instance"]) for spec in specs]
    rules = [{"rules": spec.get("rules")} for spec in specs]
    return joined(differences(names, [spec["settings"] for spec in specs]), differences(names, rules))


def configurations(specs: Specs) -> list[str]:
    """The method and back end, the options that differ among that back end's runs, and what else among the method's."""
    labels = [spec["method"] + (f" on {spec['backend']}" if spec["backend"] else "") for spec in specs]
    backends = [(spec["problem"], spec["goal"], spec["backend"]) for spec in specs]
    methods = [(spec["problem"], spec["goal"], label) for spec, label in zip(specs, labels)]
    limits = [{name: spec[name] for name in _LIMITS} | (spec.get("more_limits") or {}) for spec in specs]
    return joined(
        labels,
        differences(backends, [spec["options"] for spec in specs]),
        differences(methods, [spec["method_settings"] for spec in specs]),
        differences(methods, limits),
    )
