"""The convex solves of a program, through CVXPY."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from offline_synthesis.sos.gram import Block
from offline_synthesis.sos.polynomial import Floats, Indices, Polynomial
from offline_synthesis.sos.program import Program
from offline_synthesis.sos.solvers import choose_solver, solve

MAX_PASSES = 25
BATCHES = tuple(map(int, cp.__version__.split(".")[:2])) >= (1, 9)
"""Whether CVXPY takes a stack of matrices. With NumPy 1.26, as on Jazzy, only 1.7 installs."""


def _scaling(block: Block, cells: Floats, equilibrate: bool) -> Floats:
    """Entrywise factors, a congruence, that bring the block's present diagonal to about 1."""
    diagonal = np.ones(block.size)
    if equilibrate:
        diagonal += np.abs(np.diagonal(block.matrices(cells), axis1=1, axis2=2)).mean(axis=0)
    return np.outer(diagonal**-0.5, diagonal**-0.5)


class _Step:
    """The conditions as matrix inequalities in a step of the free unknowns."""

    def __init__(self, program: Program, groups: Iterable[str] | None, equilibrate: bool) -> None:
        self.program = program
        chosen = {*(program.groups if groups is None else groups), "gram"} - {"slack"}
        self.free = np.sort(program.members(chosen))
        if not program.cells.is_affine(self.free):
            raise ValueError("the conditions are not affine in the free unknowns")
        self.cells = program.cells(program.values)
        self.jacobian = program.cells.jacobian(program.values, self.free)
        self.step = cp.Variable(max(len(self.free), 1))
        self.jacobian.resize(len(self.cells), self.step.size)
        self.blocks = [
            (block, _scaling(block, self.cells, equilibrate), condition.strict)
            for condition, block in program.blocks()
        ]

    def affine(self, polynomial: Polynomial) -> Any:
        """A polynomial that is affine in the free unknowns, as a CVXPY expression."""
        slopes = np.zeros(self.step.size)
        for place in np.flatnonzero(np.isin(self.free, polynomial.factors)):
            symbol = Polynomial.from_terms({(int(self.free[place]),): 1.0})
            slopes[place] = self.program.value(polynomial.derivative(symbol))
        return self.program.value(polynomial) + slopes @ self.step

    def constraints(self, margin: Any) -> list[Any]:
        """One batch of inequalities for each size of matrix: CVXPY is slow with many."""
        by_size = defaultdict(list)
        for block, scaling, strict in self.blocks:
            count = len(block.working)
            expansion = block.expansion(len(self.cells))
            by_size[block.size].append((
                sparse.diags(np.tile(scaling.ravel(), count)) @ expansion,
                np.tile(np.eye(block.size).ravel() * strict, count),
            ))  # fmt: skip
        result = []
        for size, parts in by_size.items():
            expansion = sparse.vstack([part[0] for part in parts]).tocsr()
            identity = np.concatenate([part[1] for part in parts])
            slopes, values = (expansion @ self.jacobian).tocsr(), expansion @ self.cells
            length = len(values) if BATCHES or size == 1 else size * size
            shape = (-1, size, size) if BATCHES else (size, size)
            for first in range(0, len(values), length):
                rows = slice(first, first + length)
                flat = slopes[rows] @ self.step + values[rows] - margin * identity[rows]
                result.append(
                    flat >= 0 if size == 1 else cp.PSD(cp.reshape(flat, shape, order="C"))
                )
        vanishing: Indices = np.concatenate(
            [gram.offset + np.flatnonzero(gram.row < 0) for _, gram in self.program.grams()]
        )
        if len(vanishing):
            result.append(self.jacobian[vanishing] @ self.step + self.cells[vanishing] == 0)
        return result

    def run(self, goal: Any, margin: Any, solver: str, enough: Callable[[], float]) -> float | None:
        """Solve, adding control points until none is below the margin that is `enough`.

        Returns the true margin, and takes the step; or None, with the values as they were.
        """
        for _ in range(MAX_PASSES):
            extra = [margin <= 1] if isinstance(margin, cp.Variable) else []
            if not solve(cp.Problem(goal, self.constraints(margin) + extra), solver):
                return None
            cells = self.cells + self.jacobian @ self.step.value
            reached, added = np.inf, False
            for block, scaling, strict in self.blocks:
                lowest = np.linalg.eigvalsh(block.matrices(cells) * scaling)[:, 0]
                added |= block.add_worst(lowest, enough() if strict else -1e-7, 12)
                reached = min(reached, lowest.min() if strict else np.inf)
            if not added:
                self.program.values[self.free] += self.step.value[: len(self.free)]
                return float(reached)
        return None


def minimize(
    program: Program,
    objective: Polynomial | float = 0.0,
    groups: Iterable[str] | None = None,
    solver: str | None = None,
    margin: float = 0.0,
    log_det: Sequence[Sequence[Polynomial]] = (),
) -> bool:
    """Minimise an affine `objective`, less the log-determinant of the matrix `log_det`.

    Unknowns outside `groups` are held. Returns whether the solver found a point, which then
    stands in `program.values`. That is no proof: only the checker gives one.
    """
    step = _Step(program, groups, equilibrate=False)
    cost = step.affine(Polynomial.of(objective))
    if log_det:
        cost -= cp.log_det(cp.bmat([[step.affine(entry) for entry in row] for row in log_det]))
    enough = margin / 2 if margin else -1e-7
    return (
        step.run(cp.Minimize(cost), margin, solver or choose_solver(), lambda: enough) is not None
    )


def maximize_margin(
    program: Program, groups: Iterable[str] | None = None, solver: str | None = None
) -> float:
    """Make the least eigenvalue of all Gram matrices, each scaled, as large as can be.

    The conditions hold strictly if the result is positive; its negative is the slack λ of the
    paper's Algorithm 2. If the solver fails, the result is −∞ and the values stay.
    """
    step = _Step(program, groups, equilibrate=True)
    margin = cp.Variable()

    def enough() -> float:
        best = float(margin.value or 0.0)
        return best / 4 if best > 0 else 1.5 * best - 1e-7

    reached = step.run(cp.Maximize(margin), margin, solver or choose_solver(), enough)
    return -np.inf if reached is None else reached
