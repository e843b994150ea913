"""`write`: any instance as a folder of tables."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cellopt.errors import Unsupported
from cellopt.instances.dataset import Dataset
from cellopt.instances.folder import check_folder_is_free, write_folder
from cellopt.instances.rule_table import RULE_TABLE, rule_table
from cellopt.models.base import without_rules
from cellopt.runners.files import PathLike
from cellopt.runners.registry import Problem, problem_of


def write(instance: Any, out: PathLike) -> None:
    """Write an instance into a new or empty folder, as tables that `read` takes back as the same instance.

    Its settings go into `instance.toml`, and the rules from `constrain` into the table `added_rules`.
    """
    problem = problem_of(instance)
    check_can_write(problem, Path(out))
    assert problem.to_tables
    stated = problem.to_tables(without_rules(instance))
    dataset = stated if isinstance(stated, Dataset) else Dataset(instance.name, dict(stated))
    if instance.added_rules:
        dataset = replace(dataset, tables={**dataset.tables, RULE_TABLE: rule_table(instance.added_rules)})
    write_folder(Path(out), problem.name, replace(dataset, name=instance.name))


def check_can_write(problem: Problem, out: Path) -> None:
    if problem.to_tables is None:
        raise Unsupported(f"{problem.name} cannot be written as tables: it needs the hook to_tables")
    check_folder_is_free(out)
