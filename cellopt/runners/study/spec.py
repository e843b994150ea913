"""What one run is. Its key decides whether a stored run answers it."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from cellopt.runners.paper.labels import pairs

Goal = Literal["solve", "bound"]


@dataclass(frozen=True, kw_only=True)
class Spec:
    """All that can change a run's answer. The fields and `key` belong to the stored format.

    A field that is added later must default to None, which leaves the keys of stored runs as they are.
    """

    problem: str
    instance: str
    instance_hash: str
    settings: Mapping[str, Any]
    method_settings: Mapping[str, Any]
    goal: Goal
    method: str
    backend: str | None
    options: Mapping[str, Any]
    plugin_hash: str | None
    seed: int
    time_limit: float | None
    iterations: int | None
    gap: float
    threads: int
    max_nonzeros: int
    start_hash: str | None = None
    rules: str | None = None
    rules_hash: str | None = None
    maximise: bool | None = None
    # For a piece: the name of the instance that it is cut from, and the arguments of `subset`.
    whole: str | None = None
    subset: Mapping[str, Any] | None = None
    # The fields of `Limits` that are given and have no field of their own here.
    more_limits: Mapping[str, Any] | None = None

    @cached_property
    def key(self) -> str:
        return digest({name: value for name, value in dataclasses.asdict(self).items() if value is not None})[:20]

    @property
    def label(self) -> str:
        method = f"bound {self.method}" if self.goal == "bound" else self.method
        details = pairs({**self.options, **self.method_settings, **(self.more_limits or {})})
        words = (
            self.instance,
            pairs(self.settings),
            self.rules and f"rules={self.rules}",
            method,
            self.backend,
            details,
        )
        return " ".join(filter(None, (*words, f"seed {self.seed}")))


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, separators=(",", ":"), default=str).encode()).hexdigest()
