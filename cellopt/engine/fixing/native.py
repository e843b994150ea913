"""Sub-problems of a CP-SAT model, made from its protobuf text."""

import re

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Matrix, Vector
from cellopt.engine.fixing.linear import SubProblem
from cellopt.engine.fixing.structure import Structure, analyse

_BLOCK = re.compile(r"^(?=[a-z])", re.MULTILINE)
_FIELD = re.compile(r"^( *\w+)(?:: (-?[\d.][\d.e+-]*)$| \{)", re.MULTILINE)
_UNLIMITED = 2.0**61


class NativeModel:
    def __init__(self, text: str) -> None:
        self.whole = text
        blocks = np.array(_BLOCK.split(text), dtype=object)
        kinds = np.array([block.partition(" ")[0] for block in blocks])
        self._variables, self._constraints = blocks[kinds == "variables"], blocks[kinds == "constraints"]
        self._rest = "".join(blocks[~np.isin(kinds, ["variables", "constraints"])])
        outline, derived, self._referred_to = _outline("".join(self._variables), self._constraints, self._rest)
        self.structure: Structure = analyse(outline, derived)

    def movable(self, x: Vector, free: Vector) -> Vector:
        return free

    def fix(self, x: Vector, free: Vector, *, feasible: bool = False) -> SubProblem:
        """Where `x` is known to be `feasible`, the constraints on fixed variables alone are left out."""
        variables, constraints = self._variables.copy(), self._constraints
        variables[~free] = [f"variables {{ domain: [{value}, {value}] }}\n" for value in x[~free].astype(int).tolist()]
        if feasible:
            needed = (self.structure.graph @ free.astype(np.float32) > 0) | self._referred_to
            # Intervals are referred to by their position among the constraints.
            constraints = np.where(needed, constraints, "constraints {}\n" if self._referred_to.any() else "")
        return SubProblem("".join([*variables, *constraints, self._rest]), np.arange(len(x)), x, x)


class _Fields:
    """The lines of some blocks of text, as each line's block, indented key and number."""

    def __init__(self, text: str) -> None:
        lines = np.array(_FIELD.findall(text), dtype=object).reshape(-1, 2)
        self.keys, self.key = np.unique(lines[:, 0].astype(str), return_inverse=True)
        self.number = np.where(lines[:, 1] == "", "nan", lines[:, 1]).astype(float)
        self.block = np.cumsum(self.matching(r"\w+")) - 1

    def matching(self, pattern: str) -> Vector:
        return np.array([bool(re.fullmatch(pattern, key)) for key in self.keys], dtype=bool)[self.key]

    def blocks_with(self, pattern: str, count: int) -> Vector:
        return np.bincount(self.block[self.matching(pattern)], minlength=count) > 0

    def limits(self, pattern: str, count: int) -> tuple[Vector, Vector]:
        lower, upper, lines = np.full(count, np.inf), np.full(count, -np.inf), self.matching(pattern)
        np.minimum.at(lower, self.block[lines], self.number[lines])
        np.maximum.at(upper, self.block[lines], self.number[lines])
        return np.where(lower < -_UNLIMITED, -np.inf, lower), np.where(upper > _UNLIMITED, np.inf, upper)


def _outline(variables: str, constraints: Vector, rest: str) -> tuple[Matrix, Vector, Vector]:
    """A matrix with the model's graph, costs and directions, but not its meaning.

    With it come the variables that a constraint defines or is switched by, and the constraints that others name.
    """
    declared, lines, goal = _Fields(variables), _Fields("".join(constraints)), _Fields(rest)
    count, rows = int(declared.matching("variables").sum()), len(constraints)
    lower, upper = declared.limits("  domain", count)

    mention, switch = lines.matching(r" +(vars|literals|enforcement_literal)"), lines.matching("  enforcement_literal")
    literal = np.where(mention, lines.number, 0).astype(int)
    column, weight = np.maximum(literal, ~literal), np.where(literal < 0, -1.0, 1.0)
    linear = lines.blocks_with("  linear", rows)
    weight[lines.matching("    vars") & linear[lines.block]] = lines.number[
        lines.matching("    coeffs") & linear[lines.block]
    ]
    row_lower, row_upper = lines.limits("    domain", rows)
    row_lower[~linear] = row_upper[~linear] = 0
    exactly = lines.blocks_with("  exactly_one", rows)
    row_lower[exactly] = row_upper[exactly] = 1
    row_upper[lines.blocks_with("  bool_(or|and)", rows)] = np.inf
    row_lower[lines.blocks_with("  at_most_one", rows)] = -np.inf
    a = sparse.csr_array((weight[mention], (lines.block[mention], column[mention])), (rows, count))

    named = lines.matching(r"    (x_|y_)?intervals")
    intervals = lines.number[named].astype(int)
    a = a + sparse.csr_array((np.ones(len(intervals)), (lines.block[named], intervals)), (rows, rows)) @ abs(a)
    # The line after "target {" is the variable that a maximum, a product or the like defines.
    target = np.roll(lines.matching("    (linear_)?target"), 1) & mention
    derived = np.bincount(column[switch | target], minlength=count) > 0

    cost, terms = np.zeros(count), goal.number[goal.matching("  vars")].astype(int)
    cost[np.maximum(terms, ~terms)] = goal.number[goal.matching("  coeffs")] * np.where(terms < 0, -1, 1)
    outline = Matrix(sparse.csr_array(a), row_lower, row_upper, cost, lower, upper, np.ones(count, dtype=bool))
    return outline, derived, np.bincount(intervals, minlength=rows) > 0
