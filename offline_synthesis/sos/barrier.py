"""The log-determinant barrier of many small Gram matrices, and a start inside it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from offline_synthesis.sos.gram import Block
from offline_synthesis.sos.polynomial import Floats
from offline_synthesis.sos.program import Condition, Program

_CENTRALITY = 0.3
_CACHE = 150_000  # Doubles in a temporary array that the processor's cache should hold.


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def _symmetric(matrices: Floats) -> Floats:
    return (matrices + transposed(matrices)) / 2


def definite(matrices: Floats) -> NDArray[np.bool_]:
    """Which matrices of a stack are positive definite, by elimination on all at once."""
    rest = np.ascontiguousarray(matrices.transpose(1, 2, 0))
    good = np.ones(len(matrices), bool)
    while len(rest):
        good &= rest[0, 0] > 0
        factor = np.divide(rest[0, 1:], rest[0, 0], out=np.zeros_like(rest[0, 1:]), where=good)
        rest = rest[1:, 1:] - factor[:, None] * rest[0, 1:]
    return good


def _roots(matrices: Floats) -> Floats | None:
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return None


def _shortfall(block: Block, cells: Floats) -> float:
    """What the block's constant entry lacks for it to be definite; ∞ if no constant would do."""
    matrices = block.matrices(cells)
    if not block.has_constant:
        return np.inf if _roots(matrices) is None else -np.inf
    if _roots(matrices[:, 1:, 1:]) is None:
        return np.inf
    solved = np.linalg.solve(matrices[:, 1:, 1:], matrices[:, 1:, :1])
    return float(np.max((matrices[:, :1, 1:] @ solved)[:, 0, 0] - matrices[:, 0, 0]))


def relax(program: Program) -> list[int] | None:
    """Make the program strictly feasible by scaling multipliers, and then by slack.

    Slack is a constant added to a condition's polynomial. That means the same in any
    coordinates, so a search cannot shrink it merely by growing the funnel. Returns the slack
    unknowns that were needed, or None if this start is beyond such help.
    """
    start, needed = program.values.copy(), []
    multipliers = [symbol for condition in program.conditions for symbol in condition.unknowns]
    best = dict.fromkeys(program.conditions, (np.inf, 1.0))
    falling = list(program.conditions)
    for factor in 2.0 ** np.arange(-4, 24, 0.5):
        program.values[multipliers] = factor * start[multipliers]
        cells = program.cells(program.values)
        for condition in list(falling):
            shortfall = max(_shortfall(block, cells) for block in condition.gram.blocks)
            if shortfall < best[condition][0]:
                best[condition] = shortfall, factor
            elif shortfall < np.inf:
                falling.remove(condition)
    for condition in program.conditions:
        shortfall, factor = best[condition]
        if shortfall > 0:
            factor *= 1.3  # Off the edge at which the rest of the matrix turns singular.
        program.values[condition.unknowns] = factor * start[condition.unknowns]
    cells = program.cells(program.values)
    for condition in program.conditions:
        shortfall = max(_shortfall(block, cells) for block in condition.gram.blocks)
        if shortfall == np.inf or (shortfall >= 0 and not condition.slack):
            return None
        if shortfall > -1e-3 and condition.slack:
            program.values[condition.slack] = 0.05 + 1.5 * shortfall
            needed.append(condition.slack)
    cells = program.cells(program.values)
    for _, block in program.blocks():
        block.add_worst(np.linalg.eigvalsh(block.matrices(cells))[:, 0], np.inf, 4)
    return needed


class Batch:
    """The working matrices G of some blocks of one size, and their dual matrices Z."""

    def __init__(self, members: Sequence[tuple[Condition, Block]]) -> None:
        self._members = members
        self._size = members[0][1].size
        self._counts = [0] * len(members)
        pairs = [np.stack([block.row, block.column]) for _, block in members]
        self._entries = np.unique(np.hstack(pairs), axis=1)  # of the upper triangle, that are used
        self.duals: Floats = np.zeros((0, self._size, self._size))
        self.inverses: Floats = self.duals

    def matrices(self, cells: Floats) -> Floats:
        return (self.expansion @ cells).reshape(-1, self._size, self._size)

    def _take_new_points(self, total: int) -> None:
        counts = [len(block.working) for _, block in self._members]
        if counts != self._counts:
            self.expansion = sparse.vstack([b.expansion(total) for _, b in self._members]).tocsr()
            places = np.arange(sum(counts))[:, None] * self._size + self._entries[0]
            halved = np.where(self._entries[0] == self._entries[1], 0.5, 1.0)
            self._upper = self.expansion[(places * self._size + self._entries[1]).ravel()]
            self._upper.data *= np.repeat(np.tile(halved, sum(counts)), np.diff(self._upper.indptr))
            self.emphasis = np.repeat([c.emphasis for c, _ in self._members], counts)[:, None, None]
            pairs = zip(counts, self._counts, strict=True)
            self._new = np.concatenate([np.arange(new) >= old for new, old in pairs])
            duals = np.zeros((sum(counts), self._size, self._size))
            duals[~self._new] = self.duals
            self.duals, self._counts = duals, counts

    def linearize(
        self,
        cells: Floats,
        jacobian: sparse.csr_matrix,
        barrier: float,
        hessian: Floats,
        boost: float,
    ) -> None:
        """Add tr(Aᵢ G⁻¹ Aⱼ Z) to `hessian` for each pair of unknowns, where Aᵢ = ∂G/∂xᵢ."""
        self._take_new_points(len(cells))
        whitener = np.linalg.inv(np.linalg.cholesky(self.matrices(cells)))
        self.inverses = transposed(whitener) @ whitener
        # New duals start on the central path, and the boost frees old ones from the edge.
        share = np.where(self._new, 1.0, boost)[:, None, None]
        self.duals = self.duals + share * barrier * self.emphasis * self.inverses
        self._new[:] = False
        slopes = self._upper @ jacobian
        present = np.bincount(slopes.indices, minlength=slopes.shape[1]) > 0
        used = np.flatnonzero(present)
        if len(used):
            slopes = sparse.csr_matrix(
                (slopes.data, (np.cumsum(present) - 1)[slopes.indices], slopes.indptr),
                (slopes.shape[0], len(used)),
            )
            hessian[np.ix_(used, used)] += self._curvature(slopes)

    def _curvature(self, slopes: sparse.csr_matrix) -> Floats:
        """Σ AᵀKA over the points, where K is G⁻¹ ⊗ Z on the entries in use, and A their `slopes`.

        Each unknown touches few entries, so both products are sparse times dense.
        """
        row, column = self._entries
        entries, unknowns = len(row), slopes.shape[1]
        total = np.zeros((unknowns, unknowns))
        chunk = max(1, _CACHE // (entries * max(entries, unknowns)))
        for first in range(0, len(self.duals), chunk):
            g, z = self.inverses[first : first + chunk], self.duals[first : first + chunk]
            # This K lacks its transpose, which the end makes up for.
            (g_row, g_column), (z_row, z_column) = (
                (m.take(row, 2), m.take(column, 2)) for m in (g, z)
            )
            kernel = g_row.take(row, 1) * z_column.take(column, 1)
            kernel += g_column.take(column, 1) * z_row.take(row, 1)
            kernel += 2 * g_column.take(row, 1) * z_row.take(column, 1)
            part = slopes[first * entries : (first + len(g)) * entries]
            shifts = np.repeat(np.arange(len(g)) * unknowns, np.diff(part.indptr[::entries]))
            apart = sparse.csc_matrix(
                (part.data, part.indices + shifts, part.indptr), (len(g) * unknowns, part.shape[0])
            )
            half = (apart @ kernel.reshape(-1, entries)).reshape(len(g), unknowns, entries)
            total += part.T @ transposed(half).reshape(-1, unknowns)
        return _symmetric(total)

    def add_failing(self, cells: Floats) -> int:
        """Check all points, and start working on the worst that fail. Returns how many fail."""
        count = 0
        for _, block in self._members:
            if len(block.working) < block.points:
                matrices = block.matrices(cells)
                if _roots(matrices) is None:
                    failing, lowest = ~definite(matrices), np.ones(block.points)
                    lowest[failing] = np.linalg.eigvalsh(matrices[failing])[:, 0]
                    block.add_worst(lowest, 1e-12, 3)
                    count += max(1, int(failing.sum()))
        return count

    def aim(self, barrier: float, linear: Floats, bow: Floats) -> Floats:
        """Find the duals' Newton step, from the cells' first and second-order changes.
        Returns what the step leaves of G·Z at second order, times G⁻¹."""
        change = self.inverses @ self.matrices(linear)
        central = barrier * self.emphasis * self.inverses
        self._slope = central - self.duals - _symmetric(change @ self.duals)
        self._left = _symmetric(
            change @ self._slope + self.inverses @ self.matrices(bow) @ self.duals
        )
        return self._left

    def bend(self, change: Floats) -> None:
        self._curve = -self._left - _symmetric(self.inverses @ self.matrices(change) @ self.duals)

    def duals_at(self, length: float) -> Floats:
        return self.duals + length * self._slope + length**2 * self._curve

    def centred(self, cells: Floats, length: float, barrier: float) -> bool:
        """Whether no eigenvalue of any G·Z is far below the barrier's weight."""
        roots = _roots(self.duals_at(length))
        if roots is None:
            return False
        floor = _CENTRALITY * barrier * self.emphasis * np.eye(self._size)
        return _roots(transposed(roots) @ self.matrices(cells) @ roots - floor) is not None

    def pressures(self) -> list[tuple[str, float]]:
        traces = np.split(self.duals[:, 0, 0], np.cumsum(self._counts)[:-1])
        return [
            (condition.name, float(part.sum()))
            for (condition, block), part in zip(self._members, traces, strict=True)
            if block.gram is condition.gram and block.has_constant
        ]


def make_batches(program: Program) -> list[Batch]:
    """Large blocks go alone. Small ones of one size go together, which saves overhead."""
    members = defaultdict(list)
    for condition, block in program.blocks():
        alone = block.size > 4 and block.points > 40
        members[block.size, id(block) if alone else 0].append((condition, block))
    return [Batch(group) for group in members.values()]
