"""A formulation turns an instance into a model, and says how plans and variable values correspond."""

import dataclasses
import gc
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Literal

from cellopt.backends.cost_tables import CostTables
from cellopt.backends.table import TAKING_TABLES
from cellopt.errors import InputError, TooBig
from cellopt.formulations.memory import usable_bytes
from cellopt.formulations.sense import turn_to_minimising
from cellopt.models.base import ruling_of

# For the model, its matrix and the solver's copies together.
_BYTES_A_NONZERO = 500
MAX_NONZEROS = round(usable_bytes() // _BYTES_A_NONZERO, -5)
Role = Literal["exact", "relaxation", "approximation"]
Value = Callable[[Any], Any]
Assignment = Iterable[tuple[Any, Any]]
_PYOMO = threading.Lock()
_this_thread = threading.local()


@dataclass(frozen=True)
class Size:
    """A model's counts of variables, rows and non-zero coefficients, or an estimate of them."""

    columns: int
    rows: int
    nonzeros: int


@dataclass
class Built:
    """A model of one instance.

    model: a Pyomo `ConcreteModel` or a CP-SAT `CpModel` with one objective, or `CostTables`. It may maximise
        only if the problem does. If it minimises for such a problem, it holds the negated objective.
    decode: takes `value`, which gives a variable's value, and returns the plan. A relaxation has none.
    encode: yields (variable, value) for a plan; a variable left out is 0. It makes warm starts possible.
    implied_integer: continuous Pyomo variables that are whole at some optimum, so that CP-SAT can take them.
    refine: takes the solver's final plan. If the model misjudges it, adds rows that cut it off and returns
        True, and the model is solved again.
    separate: takes `value` at a point, fractional or whole, and yields Pyomo inequalities that the point breaks. No
        solution is reported until it yields none, so the rows may be needed ones.
    options: the solver options that suit this model, by back end. The user's own override them.
    proves: on this instance an `approximation` is known to be a relaxation, so its bound counts.
    decisions: for each of the problem's decisions, a function from its ids to the model's linear expression for it,
        or a variable that is indexed by them. With it, the model takes the user's rules.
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
    separate: Callable[[Value], Iterable[Any] | None] | None = field(default=None, kw_only=True)
    decisions: Mapping[str, Any] = field(default_factory=dict, kw_only=True, repr=False)
    # The variables that `encode` answers for, which leaves out those that a user adds later.
    encoded: Sequence[Any] = field(default=(), kw_only=True, repr=False)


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

    @property
    def tables(self) -> bool:
        """Whether it is stated as cost tables, which its back end shows."""
        return self.backend in TAKING_TABLES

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
            built = self.build(instance)
            if not isinstance(built, Built):
                raise InputError(f"the formulation {self.name} returns a {type(built).__name__}, not a cellopt.Built")
            turn_to_minimising(built.model, instance.maximises)
            built = dataclasses.replace(self._with_rules(built, instance), instance=instance, formulation=self)
            built.encoded = built.encoded or _variables(built.model)
        if decode := built.decode:
            built.decode = lambda value: instance.cleaned(decode(value))
        return built

    def _with_rules(self, built: Built, instance: Any) -> Built:
        # A formulation that starts from another one has the rows already, and a relaxation stays one without them.
        rules = instance.added_rules
        if not rules or getattr(built.instance, "added_rules", None) is rules:
            return built
        if self.role == "relaxation" and not built.decisions:
            return built
        from cellopt.formulations.rules import add_rules

        slacks, encode = add_rules(built.model, instance, built.decisions, self.name), built.encode
        return dataclasses.replace(built, encode=encode and (lambda plan: chain(encode(plan), slacks(plan))))


def backend_for(formulation: Formulation, instance: Any) -> str:
    """Where the user names none. Soft rules and rules on real decisions can bring variables that CP-SAT lacks."""
    rules = instance.added_rules
    needs_reals = rules and (rules.penalty is not None or not ruling_of(instance).whole.all())
    return "highs" if needs_reals and formulation.backend == "cpsat" and not formulation.native else formulation.backend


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
    if getattr(_this_thread, "models", False):
        yield
        return
    with _PYOMO:
        collecting = gc.isenabled()
        try:
            _this_thread.models = True
            gc.disable()
            yield
        finally:
            _this_thread.models = False
            if collecting:
                gc.enable()


@contextmanager
def not_modelling() -> Iterator[None]:
    """Hold this while waiting for other threads, which may need Pyomo: a formulation can itself call `solve`."""
    if not getattr(_this_thread, "models", False):
        yield
        return
    _this_thread.models = False
    _PYOMO.release()
    try:
        yield
    finally:
        _PYOMO.acquire()
        _this_thread.models = True


def _variables(model: Any) -> Sequence[Any]:
    """Pyomo's components, the variables of cost tables, or CP-SAT's indices."""
    if isinstance(model, CostTables):
        return model.variables
    if hasattr(model, "component_objects"):
        from pyomo.core import Var

        return list(model.component_objects(Var))
    return range(len(model.proto.variables)) if hasattr(model, "proto") else ()


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**12 else f"10^{len(str(number)) - 1}"
