"""A planner's own sheet, on its way into an instance and back."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.owner import Owner
from cellopt.instances.stated import Stated
from cellopt.instances.table import Table
from cellopt.instances.table_files import as_file
from cellopt.models.base import Instance
from cellopt.runners.registry import Problem, instance_of, problem_of


def annotate(instance: Instance[Any], plan: Any, path: str | os.PathLike[str]) -> None:
    """Write the sheet that the instance was read from, with the plan in new columns after the owner's last.

    The plan is an object, a file or a DataFrame. The suffix of `path` is `.csv`, `.tsv`, `.txt`, `.xlsx` or
    `.parquet`. Rows that `where` left out are written too, with the new columns blank::

        network = cellopt.read("pci", "cells.xlsx", where={"Technology": "LTE"})
        cellopt.annotate(network, cellopt.solve(network).plan, "planned.xlsx")
    """
    from cellopt.instances.annotation import write_annotated
    from cellopt.runners.files import as_plan

    if plan is None:
        raise InputError(f"{path}: there is no plan to write")
    instance = instance_of(instance)
    write_annotated(instance, as_plan(instance, plan), problem_of(instance, methods=False).sheets, Path(path))


def check_annotation_path(instance: Instance[Any], path: Path) -> None:
    from cellopt.instances.annotation import check_annotation

    check_annotation(instance, problem_of(instance, methods=False).sheets, path)


def starts_from_sectors(problem: Problem) -> bool:
    return problem.sheets is not None and problem.sheets.from_sectors is not None


def as_stated(problem: Problem, dataset: Dataset, stated: Stated, traffic: Any) -> Dataset:
    """The dataset with what the user's flags or keywords say of its tables."""
    where = dataset.origin or dataset.name
    if traffic is not None:
        if not dataset.has("sectors"):
            raise InputError(f"{where}: a traffic map goes with a sector list, and this is none")
        source = traffic if isinstance(traffic, pd.DataFrame) else Path(traffic)
        dataset = dataclasses.replace(dataset, tables={**dataset.tables, "traffic": as_file(source, "traffic")})
    if not stated:
        return dataset
    if not dataset.tables:
        raise InputError(f"{where}: where, columns and header apply to tables, and this has none")
    return stated.applied(dataset, _list_of_cells(problem, dataset))


def completed(problem: Problem, dataset: Dataset, settings: Any, overrides: Mapping[str, Any]) -> Dataset:
    """With the tables and default settings that its sector list gives, if it has one."""
    if not (problem.sheets and problem.sheets.from_sectors and dataset.has("sectors")):
        return dataset
    made = problem.sheets.from_sectors(
        dataclasses.replace(dataset, settings={**dataset.settings, **overrides}), settings
    )
    defaults = {key: value for key, value in made.settings.items() if key not in overrides}
    return dataclasses.replace(made, settings=defaults | dict(dataset.settings))


def owner_in(problem: Problem, dataset: Dataset) -> Owner | None:
    name = _list_of_cells(problem, dataset)
    if problem.sheets is None or not dataset.has(name) or isinstance(dataset.tables[name], Table):
        return None
    file = dataset.file(name)
    # Generated tables, and those of a published file, are nobody's sheet.
    if file.frame is not None and (dataset.note or dataset.origin):
        return None
    return Owner(file if file.frame is not None else dataclasses.replace(file, path=file.path.absolute()), name)


def _list_of_cells(problem: Problem, dataset: Dataset) -> str:
    own = problem.sheets.table if problem.sheets else next(iter(problem.tables), "")
    return "sectors" if dataset.has("sectors") and not dataset.has(own) else own
