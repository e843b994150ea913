"""What a solver's own options mean for its proofs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from cellopt.backends.job import Update
from cellopt.backends.known_options import KNOWN, Known
from cellopt.backends.table import solver_of
from cellopt.errors import InputError

Options = Mapping[str, Any]


def sections(options: Options) -> dict[str, Options]:
    """The options that are addressed to one back end, as in {"highs": {"presolve": "off"}}."""
    return {name: value for name, value in options.items() if isinstance(value, Mapping)}


def options_for(backend: str | None, options: Options) -> dict[str, Any]:
    """Those that are addressed to nobody, and over them this back end's own."""
    addressed = sections(options)
    shared = {name: value for name, value in options.items() if name not in addressed}
    return {**shared, **addressed.get(backend or "", {})}


def refusal(solver: str, name: str, value: object) -> InputError:
    return InputError(f"{solver} refuses the value {value!r} for its option {name}")


def as_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def as_number(solver: str, name: str, value: object, *, whole: bool = False) -> Any:
    """Solvers' own conversions round, or read a word as 0."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise refusal(solver, name, value) from None
    if math.isnan(number) or (whole and not number.is_integer()):
        raise refusal(solver, name, value)
    return int(str(value) if type(value) is int else number) if whole else number


def with_callbacks(solver: str, options: Options, needed: Options) -> dict[str, Any]:
    """Presolve must not reason from the rows that it sees when more are to come."""
    for name, value in needed.items():
        if options.get(name, value) != value:
            raise InputError(f"a model with separate needs the {solver} option {name} at {value}, not {options[name]}")
    return {**options, **needed}


class Understanding:
    """Options as the solver spells them, for an objective that was multiplied by `cost_factor`."""

    def __init__(self, backend: str, options: Options, cost_factor: float = 1.0) -> None:
        self.options = dict(options)
        self._cutoff = math.inf
        solver, doubts = solver_of(backend), []
        known = KNOWN.get(solver, Known())
        for name, value in options.items():
            key = name.lower()
            if key in (*known.amounts.split(), *known.cutoffs.split()):
                self.options[name] = _scaled(as_number(solver, name, value), cost_factor)
                if key in known.cutoffs.split():
                    self._cutoff = min(self._cutoff, self.options[name])
            elif key in known.tolerances:
                if as_number(solver, name, value) > known.tolerances[key]:
                    doubts.append(f"{name}={value} loosens a tolerance")
            elif not _listed(key, as_text(value).lower(), known.harmless):
                doubts.append(f"{name}={as_text(value)} is not known to leave proofs intact")
        self.notes = tuple(
            f"the option {doubt}, so no bound, optimality or infeasibility is taken from {backend}" for doubt in doubts
        )

    def credible(self, update: Update) -> Update:
        """The part of a solver's news that holds for the model as it was given."""
        status = update.status if update.status in (None, "stopped") else "unproved"
        if self.notes:
            return Update(update.x, None, update.nodes, status, notes=(*self.notes, *update.notes))
        # Under a cutoff, a solver's proofs are only about the solutions that beat it.
        if update.root_bound is not None:
            update = replace(update, root_bound=min(update.root_bound, self._cutoff))
        beyond = update.status == "infeasible" or (update.bound is not None and update.bound > self._cutoff)
        if beyond and self._cutoff < math.inf:
            notes = ("no plan beats the cutoff, which is therefore the bound",) if update.status else ()
            return replace(update, bound=self._cutoff, status=status, duals=None, notes=(*update.notes, *notes))
        return update


def _scaled(amount: float, factor: float) -> float:
    """Solvers write "none" as a huge number, and refuse a larger one."""
    return amount * factor if abs(amount) < 1e20 or factor < 1 else amount


def _listed(name: str, value: str, patterns: str) -> bool:
    return any(fnmatchcase(f"{name}={value}" if "=" in each else name, each) for each in patterns.split())
