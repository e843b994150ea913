"""The options of a run. Calls, commands and study files all take them from here."""

import dataclasses
import inspect
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from cellopt.errors import InputError

DEFAULT_SECONDS = 60.0
# The options that mean nothing to a bound.
NOT_FOR_BOUNDS = ("gap", "iterations", "neighbourhoods")
CallT = TypeVar("CallT", bound=Callable[..., Any])


def _about(kind: Any, metavar: str, help: str, *, least: float | None = None, flag: str = "") -> dict[str, Any]:
    """`kind` is the type that the command line parses."""
    return {"kind": kind, "metavar": metavar, "help": help, "least": least, "flag": flag}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """How to run a method. None stands for the default."""

    backend: str | None = field(default=None, metadata=_about(str, "B", "A back end that `cellopt list` shows."))
    time_limit: float | None = field(
        default=None, metadata=_about(float, "S", "Seconds of wall clock for a run; 60 unless iterations are given.")
    )
    gap: float = field(default=1e-4, metadata=_about(float, "G", "Stop, as optimal, at this relative gap.", least=0))
    threads: int | None = field(default=None, metadata=_about(int, "N", "Threads; all cores by default.", least=1))
    seed: int = field(default=0, metadata=_about(int, "N", "The random seed.", least=0))
    iterations: int | None = field(
        default=None,
        metadata=_about(int, "N", "Stop after so many of the method's steps; repeatable on one thread.", least=1),
    )
    neighbourhoods: Sequence[str] | None = field(
        default=None, metadata=_about(str, "A,B", "The neighbourhoods that lns may use; all by default.")
    )
    options: Mapping[str, Any] = field(
        default_factory=dict,
        metadata=_about(
            list[str], "KEY=VALUE", "A solver's own option; highs:KEY sets it for highs alone.", flag="--option"
        ),
    )
    max_nonzeros: int | None = field(
        default=None, metadata=_about(float, "N", "Refuse a model with more non-zeros.", least=1)
    )
    log: str | os.PathLike[str] | None = field(
        default=None, metadata=_about(Path, "FILE", "Write the solvers' logs to this file.")
    )

    def __post_init__(self) -> None:
        from cellopt.backends.solver import check_backend

        object.__setattr__(self, "options", self.options or {})
        if isinstance(self.neighbourhoods, str):
            object.__setattr__(self, "neighbourhoods", [self.neighbourhoods])
        if self.backend is not None:
            check_backend(self.backend)
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit}")
        for each in dataclasses.fields(self):
            value, least = getattr(self, each.name), each.metadata["least"]
            if None not in (value, least) and not value >= least:
                raise InputError(f"{each.name.replace('_', '-')} must be at least {least}, not {value:g}")

    @property
    def seconds(self) -> float:
        return self.time_limit or (DEFAULT_SECONDS if self.iterations is None else math.inf)

    @property
    def nonzeros(self) -> int:
        from cellopt.formulations.base import MAX_NONZEROS

        return MAX_NONZEROS if self.max_nonzeros is None else int(min(self.max_nonzeros, 1e30))


def limit_fields(without: Sequence[str] = ()) -> list[dataclasses.Field[Any]]:
    return [each for each in dataclasses.fields(Limits) if each.name not in without]


def takes_limits(*, without: Sequence[str] = ()) -> Callable[[CallT], CallT]:
    """Spell out a call's `**limits` as the fields of `Limits`, in its signature and at the end of its docstring."""

    def decorate(call: CallT) -> CallT:
        own, fields = inspect.signature(call), limit_fields(without)
        keywords = [
            inspect.Parameter(
                each.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None if each.default is dataclasses.MISSING else each.default,
                annotation=each.type,
            )
            for each in fields
        ]
        signature = own.replace(parameters=[*list(own.parameters.values())[:-1], *keywords])

        @wraps(call)
        def checked(*arguments: Any, **named: Any) -> Any:
            signature.bind(*arguments, **named)
            return call(*arguments, **named)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        lines = (f"{each.name}: {each.metadata['help']}" for each in fields)
        checked.__doc__ = "\n".join([inspect.getdoc(call) or "", "", *lines])
        return cast(CallT, checked)

    return decorate


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
