"""A formulation turns an instance into a model, and says how plans and variable values correspond."""

import dataclasses
import gc
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from cellopt.errors import TooBig

MAX_NONZEROS = 5_000_000
Role = Literal["exact", "relaxation", "approximation"]
Value = Callable[[Any], float]
Assignment = Iterable[tuple[Any, float]]
_PYOMO = threading.RLock()


@dataclass(frozen=True)
class Size:
    columns: int
    rows: int
    nonzeros: int


@dataclass
class Built:
    """A model of one instance.

    model: a Pyomo `ConcreteModel` or a CP-SAT `CpModel`, with one objective to minimise.
    decode: takes `value`, which gives a variable's value, and returns the plan. A relaxation has none.
    encode: yields (variable, value) for a plan; a variable left out is 0. It makes warm starts possible.
    implied_integer: continuous Pyomo variables that are whole at some optimum, so that CP-SAT can take them.
    refine: takes the solver's final plan. If the model misjudges it, adds rows that cut it off and returns
        True, and the model is solved again.
    options: the solver options that suit this model, by back end. The user's own override them.
    proves: on this instance an `approximation` is known to be a relaxation, so its bound counts.
    """

    model: Any
    decode: Callable[[Value], Any] | None = None
    encode: Callable[[Any], Assignment] | None = None
    implied_integer: Sequence[Any] = ()
    refine: Callable[[Any], bool] | None = None
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    proves: bool = False
    instance: Any = field(default=None, repr=False)
    formulation: "Formulation | None" = field(default=None, repr=False)


@dataclass(frozen=True)
class Formulation:
    """A named way to build a model.

    size: an estimate that is quick however large the model would be.
    role: `exact` gives plans and bounds, a `relaxation` only bounds, an `approximation` only plans.
    native: written for CP-SAT alone.
    backend: the one used when the user names none.
    users_own: it may have rows that the evaluator does not know.
    """

    name: str
    summary: str
    build: Callable[[Any], Built]
    size: Callable[[Any], Size] | None = None
    role: Role = "exact"
    native: bool = False
    backend: str = "highs"
    users_own: bool = False

    def fits(self, instance: Any, max_nonzeros: int) -> bool:
        return self.size is None or self.size(instance).nonzeros <= max_nonzeros

    def formulate(self, instance: Any, max_nonzeros: int = MAX_NONZEROS) -> Built:
        size = self.size(instance) if self.size else None
        if size and size.nonzeros > max_nonzeros:
            raise TooBig(
                f"{self.name} on {instance.name} would have about {_count(size.columns)} columns, "
                f"{_count(size.rows)} rows and {_count(size.nonzeros)} non-zeros, past the limit of "
                f"{max_nonzeros:,}. The methods auto and lns fit; or raise --max-nonzeros"
            )
        with modelling():
            return dataclasses.replace(self.build(instance), instance=instance, formulation=self)


def formulation(
    name: str,
    summary: str,
    *,
    size: Callable[[Any], Size] | None,
    role: Role = "exact",
    native: bool = False,
    backend: str = "highs",
) -> Callable[[Callable[[Any], Built]], Formulation]:
    """Decorate a function from an instance to a `Built`."""
    return lambda build: Formulation(name, summary, build, size, role, native, "cpsat" if native else backend)


@contextmanager
def modelling() -> Iterator[None]:
    """Hold this around Pyomo work. Pyomo is not thread-safe, and garbage collection doubles its time."""
    with _PYOMO:
        collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**12 else f"10^{len(str(number)) - 1}"
