"""The answer to every question: a checked plan, a valid bound and their gap."""

import dataclasses
import html
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from cellopt.errors import InputError
from cellopt.formulations.base import Size
from cellopt.instances.certificates import write_certificate
from cellopt.models.base import Instance, Violation
from cellopt.models.certificate import Certificate
from cellopt.runners.files import PathLike, write_plan
from cellopt.runners.formatting import number, percent, plain, seconds
from cellopt.runners.limits import Limits
from cellopt.runners.registry import problem_of

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
RESTRICTED = ("restricted_status", "restricted_bound", "restricted_gap")
COUNTS = ("iterations", "evaluations", "accepted")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What `solve` and `bound` return. What is unknown is None.

    status: `optimal`, `feasible`, `infeasible` or `no_solution`. The last is also the usual status of `bound`.
    plan, objective, kpis: the best feasible plan, and the evaluator's value and indicators for it.
    bound, gap: a proved bound on the whole instance, and its distance from the objective as a share of that.
    notes: what else happened, such as a solver's crash.
    interrupted: Ctrl-C ended the run.
    restriction: the plans that the method kept to, such as those on one mobile allocation, if it proved anything of
        them. `restricted_status`, `restricted_bound` and `restricted_gap` hold for those plans alone, and so do
        `certificate` and `conflict`.
    seconds: wall clock, without `compile_seconds`, in which kernels were compiled on first use.
    traceback: where a function of the user's failed, if that ended the run.
    trace: a row of seconds, objective and bound for each improvement.
    certificate: the multipliers of the best bound that has any, which may be below `bound`.
    conflict: for an infeasible instance, rules that cannot all hold.
    size, build_seconds, nodes: of the model that was solved, where there was one.
    root_bound: the solver's bound after its own cuts, before it first branched.
    cuts: the rows from the model's `separate` that some point broke, and those that its `refine` added.
    iterations, evaluations, accepted: the searches' steps, the moves that they priced, and those that they kept.
    neighbourhoods: for each one that LNS used, its `tries`, how many were `gains`, what they `gained`, and `seconds`.
    limits: the options of the run, such as its seed and threads.
    """

    instance: Instance[Any]
    method: str
    backend: str | None
    status: Status
    plan: Any
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    kpis: Mapping[str, Any]
    trace: pd.DataFrame
    certificate: Certificate | None = None
    conflict: tuple[Violation, ...]
    notes: tuple[str, ...]
    size: Size | None
    build_seconds: float | None
    nodes: int | None
    interrupted: bool
    crashed: bool
    compile_seconds: float = 0.0
    traceback: str | None = None
    root_bound: float | None = None
    cuts: int | None = None
    limits: Limits | None = None
    restriction: str | None = None
    restricted_status: Status | None = None
    restricted_bound: float | None = None
    restricted_gap: float | None = None
    iterations: int | None = None
    evaluations: int | None = None
    accepted: int | None = None
    neighbourhoods: Mapping[str, Mapping[str, float]] = dataclasses.field(default_factory=dict)

    @property
    def remarks(self) -> tuple[str, ...]:
        """The notes, and what the restricted figures hold for."""
        scope = [f"the restricted figures hold only for {self.restriction}"] if self.restriction else []
        return (*scope, *self.notes)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        names = [
            "method",
            "backend",
            "status",
            "objective",
            "bound",
            "gap",
            "restriction",
            *RESTRICTED,
            "seconds",
            "compile_seconds",
            "nodes",
            "root_bound",
            "cuts",
            *COUNTS,
            "neighbourhoods",
            "kpis",
            "notes",
        ]
        return plain(
            {"problem": self.instance.problem, "instance": self.instance.name}
            | {name: getattr(self, name) for name in names}
            | {
                "conflict": [dataclasses.asdict(rule) for rule in self.conflict],
                "interrupted": self.interrupted,
            }
        )

    def plan_table(self) -> pd.DataFrame:
        """The plan as a DataFrame, with your own ids."""
        return problem_of(self.instance).plan_table(self.instance, self._the_plan())

    def write_plan(self, path: PathLike) -> None:
        """Write the plan in the format that the suffix names."""
        write_plan(self.instance, self._the_plan(), path)

    def write_certificate(self, path: PathLike) -> None:
        """Write the multipliers as JSON, for `check_certificate`."""
        if self.certificate is None:
            raise InputError("there is no certificate; `bound` with certified=True chooses a method that gives one")
        write_certificate(Path(path), self.instance, self.certificate)

    def figures(self) -> dict[str, Any]:
        """The report's Matplotlib figures, by title."""
        from cellopt.runners.report import figures

        return figures(self)

    def write_figures(self, folder: PathLike) -> None:
        """Write each of the report's figures into a folder, as PDF and SVG."""
        from cellopt.runners.pictures.canvas import write_figures

        write_figures(Path(folder), self.figures())

    def write_report(self, path: PathLike) -> None:
        """Write one self-contained HTML page."""
        from cellopt.runners.report import write_report

        write_report(self, Path(path), headline(self), kpi_rows(self.kpis))

    def _the_plan(self) -> Any:
        if self.plan is None:
            raise InputError(f"there is no plan: the status is {self.status}")
        return self.plan

    def __repr__(self) -> str:
        return f"<Result: {', '.join(f'{name} {value}' for name, value in headline(self))}>"

    def _repr_html_(self) -> str:
        rows = headline(self) + kpi_rows(self.kpis)
        cells = (f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>" for name, text in rows)
        return f"<table>{''.join(cells)}</table>"


def headline(result: Result) -> list[tuple[str, str]]:
    restricted = [
        ("restricted status", str(result.restricted_status)),
        ("restricted bound", number(result.restricted_bound)),
        ("restricted gap", percent(result.restricted_gap)),
    ]
    return [
        ("status", result.status),
        ("objective", number(result.objective)),
        ("bound", number(result.bound)),
        ("gap", percent(result.gap)),
        *(restricted if result.restriction else ()),
        *((name, number(count)) for name in ("cuts", *COUNTS) if (count := getattr(result, name)) is not None),
        ("seconds", seconds(result.seconds)),
        *([("compile seconds", seconds(result.compile_seconds))] if result.compile_seconds else []),
    ]


def kpi_rows(kpis: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(name.replace("_", " "), number(value)) for name, value in kpis.items()]
