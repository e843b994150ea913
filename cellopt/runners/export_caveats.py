"""What an exported model must say about itself, where its optimum need not be the instance's."""

import shutil
import textwrap
from collections.abc import Sequence
from pathlib import Path

from cellopt.formulations.base import Built

_COMMENT_MARKS = {".lp": "\\", ".mps": "*", ".pbtxt": "#", ".cfn": "#"}
_COMMENT_WIDTH = 76
_LOWER_BOUND = "Its optimum is only a lower bound, and its solutions need not be feasible plans"


def export_caveats(built: Built) -> list[str]:
    assert built.formulation
    name, role, caveats = built.formulation.name, built.formulation.role, []
    if role == "approximation" and not built.proves:
        caveats.append(
            f"this model is an approximation: the optimum of {name} is no bound on the instance, "
            "and its solutions need not be feasible plans"
        )
    elif role != "exact":
        caveats.append(f"this model is a relaxation: {name} leaves out some rules. {_LOWER_BOUND}")
    elif built.refine or getattr(built, "separate", None):
        caveats.append(f"this model is a relaxation: it lacks the rows that {name} adds while solving. {_LOWER_BOUND}")
    if restriction := built.instance.restriction():
        caveats.append(f"this model is a restriction: it holds only {restriction}, and other plans may do better")
    return caveats


def open_with_comments(path: Path, comments: Sequence[str]) -> None:
    """Put them at the top of a model file, in the form that its suffix asks for. A `.wcsp` file can have none."""
    if not comments or path.suffix.lower() not in _COMMENT_MARKS:
        return
    mark, body = _COMMENT_MARKS[path.suffix.lower()], path.with_name(f"{path.name}.body")
    lines = [line for comment in comments for line in textwrap.wrap(f"Warning: {comment}.", _COMMENT_WIDTH)]
    path.rename(body)
    try:
        with path.open("wb") as whole, body.open("rb") as rest:
            whole.write("".join(f"{mark} {line}\n" for line in lines).encode("ascii", "replace"))
            shutil.copyfileobj(rest, whole)
    finally:
        body.unlink()
