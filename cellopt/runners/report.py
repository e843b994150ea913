"""One result as a self-contained HTML page."""

from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from cellopt._version import __version__
from cellopt.instances.output import write_text
from cellopt.runners.formatting import printable
from cellopt.runners.paper.columns import columns_of
from cellopt.runners.pictures.canvas import data_uri
from cellopt.runners.pictures.convergence import convergence
from cellopt.runners.provenance import run_conditions
from cellopt.runners.registry import problem_of
from cellopt.runners.table_output import as_html

Rows = list[tuple[str, str]]
_MOST_ROWS = 2000


def render(template: str, **values: Any) -> str:
    loader = jinja2.PackageLoader("cellopt.runners")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, finalize=_shown)
    pages.globals.update(version=__version__, html_table=lambda table: as_html(columns_of(table)), most_rows=_MOST_ROWS)
    return pages.get_template(template).render(**values)


def _shown(value: Any) -> Any:
    """What a macro has rendered is markup already."""
    return value if hasattr(value, "__html__") else printable(str(value))


def figures(result: Any) -> dict[str, Any]:
    drawn = {}
    if len(result.trace):
        drawn["Plan and bound over time"] = convergence(result.trace, result.seconds)
    if result.plan is not None:
        drawn.update(problem_of(result.instance).pictures(result.instance, result.plan))
    return drawn


def write_report(result: Any, path: Path, headline: Rows, kpis: Rows) -> None:
    problem = problem_of(result.instance)
    tables = {}
    if result.plan is not None:
        tables = {**problem.details(result.instance, result.plan), "The plan": result.plan_table()}
    if result.neighbourhoods:
        records = [{"neighbourhood": name, **record} for name, record in result.neighbourhoods.items()]
        tables["What each neighbourhood gained"] = pd.DataFrame(records)
    page = render(
        "result.html",
        result=result,
        problem=problem,
        headline=headline,
        conditions=list(run_conditions(result.limits, result.backend)) if result.limits else [],
        kpis=kpis,
        images={title: data_uri(figure) for title, figure in figures(result).items()},
        tables=tables,
    )
    write_text(path, page)
