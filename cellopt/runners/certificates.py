"""Bounds that come with their multipliers, and the check of such a bound."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cellopt.engine.exact import recompute_lp
from cellopt.engine.ruled import relaxed
from cellopt.engine.run import Method, Recompute
from cellopt.errors import InputError, unknown
from cellopt.formulations.base import MAX_NONZEROS
from cellopt.instances.certificates import read_certificate
from cellopt.models.base import Instance, without_rules
from cellopt.models.certificate import Certificate
from cellopt.runners.files import PathLike
from cellopt.runners.given import subject_of
from cellopt.runners.methods import bounding_method, has_lp_bound
from cellopt.runners.registry import Problem


@dataclass(frozen=True)
class CheckedBound:
    """`bound` is what the multipliers prove on this instance, whatever the file claims.

    If the method kept to a `restriction`, that is `restricted_bound`, and `bound` is only what holds for every plan.
    `upper` is set where the instance maximises.
    """

    method: str
    claimed: float
    bound: float
    restriction: str | None = None
    restricted_bound: float | None = None
    upper: bool | None = None

    @property
    def confirmed(self) -> bool:
        proved = self.bound if self.restricted_bound is None else self.restricted_bound
        return (self.claimed - proved) * (-1 if self.upper else 1) <= 1e-6 * max(abs(self.claimed), 1e-3)


def check_certificate(instance: Any, path: PathLike, *, max_nonzeros: int = MAX_NONZEROS) -> CheckedBound:
    """Recompute a bound from the file that `Result.write_certificate` wrote. No solver is called.

    The answer has the recomputed `bound`, the `claimed` one, and whether that is `confirmed`.

    The file is one JSON object, gzipped if its name ends in `.gz`. It holds `format` (1), `problem`, `instance`,
    `method`, `bound`, and `arrays`, each with a `shape` and flat `values`. Those of piece 3 are named `3/...`.

    | Method | Arrays |
    |---|---|
    | a linear formulation | `rows`, the multipliers. They prove nothing if a variable has neither cost nor bounds |
    | `sdp` | `cells`; `factor 0` and so on, where F F' is a cone's multiplier; the cuts, and their weights |
    | `colgen`, `decompose` | For each piece: `width`, `cells`, `shares`, `prices`, `gains` and `work` |
    """
    subject = subject_of(instance)
    instance, problem = subject.instance, subject.problem
    certificate = read_certificate(Path(path), problem.name)
    known = _recomputing(problem, max_nonzeros)
    try:
        if certificate.method not in known:
            raise InputError(unknown(f"{problem.name} method with certificates", certificate.method, known))
        proved = _recomputed(known[certificate.method], instance, certificate)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    sign = -1 if instance.maximises else 1
    claimed, proved = sign * certificate.bound, sign * max(instance.floor, proved)
    if restriction := instance.restriction():
        return CheckedBound(certificate.method, claimed, instance.floor, restriction, proved)
    return CheckedBound(certificate.method, claimed, proved, upper=instance.maximises or None)


def certifying_method(problem: Problem, name: str, backend: str | None) -> Method:
    """The bounding method of this name, if it gives a certificate. `auto` chooses among those that do."""
    linear = [each.name for each in problem.formulations if has_lp_bound(each)]
    if name == "auto":
        if best := problem.best_certified_bound:
            return Method("auto", "", lambda run: best(relaxed(run)))
        default = problem.default_formulation()
        strongest = default.name if default else name
        name = strongest if strongest in linear or not linear else linear[-1]
    method, known = bounding_method(problem, name), _recomputing(problem, MAX_NONZEROS)
    if name not in known:
        raise InputError(f"{name} gives no certificate; of {problem.name}'s, these do: {', '.join(known) or 'none'}")
    if name in linear and backend not in (None, "highs"):
        raise InputError(f"the multipliers of an LP come from highs, not from {backend}")
    return method


def _recomputed(recompute: Recompute, instance: Instance[Any], certificate: Certificate) -> float:
    """A bound without the user's rules holds with them. Its multipliers then fit only the model without their rows."""
    try:
        return recompute(instance, certificate)
    except InputError:
        if not instance.added_rules:
            raise
        return recompute(without_rules(instance), certificate)


def _recomputing(problem: Problem, max_nonzeros: int) -> dict[str, Recompute]:
    known: dict[str, Recompute] = {each.name: each.recompute for each in problem.bounds if each.recompute}
    for each in filter(has_lp_bound, problem.formulations):
        known[each.name] = partial(recompute_lp, formulation=each, max_nonzeros=max_nonzeros)
    return known
