"""The errors that users see. Each message stands alone, with no traceback needed."""

import difflib
from collections.abc import Iterable


class CelloptError(Exception):
    """Base of every error that cellopt raises on purpose."""


class InputError(CelloptError, ValueError):
    """A file, name or setting is wrong."""


class Unsupported(CelloptError):
    """A back end cannot express the model, or is not installed."""


class TooBig(CelloptError):
    """A formulation's estimated size is past the limit."""


class BeyondLicence(Unsupported, TooBig):
    """A solver's licence does not cover a model of this size. LNS then frees less."""


class SolverCrash(CelloptError):
    """A solver failed or its process died."""


class Unbounded(SolverCrash):
    """A solver found no limit to the objective. The model may also have no solution."""


class BoundError(CelloptError):
    """A proof contradicts a checked plan, so a formulation or a solver is wrong."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = list(valid)
    message = f"unknown {kind} {name!r}"
    if not names:
        return f"{message}; there are none"
    folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.0)[0]
    message += f"; the nearest is {folded[nearest]!r}"
    return f"{message} (valid: {', '.join(names)})" if 1 < len(names) <= 16 else message
