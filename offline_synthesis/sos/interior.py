"""A local search over all unknowns at once, for conditions that are not convex in them.

An alternation moves the storage function and the controller in turn, and stalls where only a
joint move helps. This primal-dual interior-point method, with the direction of Helmberg, Kojima
and Monteiro, makes joint moves. Its iterates stay strictly feasible, so it can stop anywhere.
Convex solvers cannot take such a program, and CVXPY does not accept one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from scipy import linalg

from offline_synthesis.sos.barrier import Batch, make_batches
from offline_synthesis.sos.polynomial import Floats
from offline_synthesis.sos.program import Program

_FIRST_GAP = 3.0  # The barrier's weight times the order of all matrices, against costs near 1.
_KEEP = 0.25  # A matrix that one step would shrink below this share of itself joins the work.
_PATIENCE = 30  # Steps towards one point of the central path.
_STALL = 10  # Tightening ends once so many steps have gained nothing.
_PULL = 0.01  # Against the barrier's weight: a pull that keeps idle unknowns finite.


class InteriorSearch:
    """Minimises Σ weight·log(unknown) + Σ price·unknown, keeping every Gram matrix definite."""

    def __init__(
        self, program: Program, weights: Mapping[int, float], budget: int, damped: bool = False
    ) -> None:
        """`program.values` must be strictly feasible. At most `budget` steps are taken in all.

        A `damped` search restrains each unknown's relative change while its steps stay short. That
        frees it from flat, curved valleys, along which Newton's step is far too long.
        """
        self.program = program
        self.budget = budget
        self.weights = np.zeros(len(program.values))
        self.weights[list(weights)] = list(weights.values())
        self.prices = np.zeros(len(program.values))
        self.free = np.zeros(0, np.int64)
        self._limits = np.outer([-np.inf, np.inf], np.ones(len(program.values)))
        self._batches = make_batches(program)
        self._anchor = program.values.copy()
        self._length, self._damped, self._damping = 1.0, damped, 0.0
        self.on_step: Callable[[], None] = lambda: None
        self.barrier = _FIRST_GAP / self._order()

    def release(self, symbols: Iterable[int]) -> None:
        self.free = np.union1d(self.free, np.fromiter(symbols, np.int64))

    def hold(self, symbols: Iterable[int]) -> None:
        self.free = np.setdiff1d(self.free, np.fromiter(symbols, np.int64))

    def _order(self) -> int:
        return sum(len(block.working) * block.size for _, block in self.program.blocks())

    @property
    def gap(self) -> float:
        """About how far the cost on the central path is above a local minimum."""
        return self.barrier * self._order()

    def _slopes(self) -> tuple[Floats, Floats]:
        """The gradient of the cost apart from the barrier, and a positive diagonal Hessian."""
        point, weights = self.program.values[self.free], self.weights[self.free]
        logged = np.where(weights != 0, point, 1.0)
        restraint = (_PULL + self._damping) * self.barrier / (point**2 + 0.01)
        offset = point - self._anchor[self.free]
        radius, pull = np.sqrt(1 + offset**2), _PULL * self.barrier
        return (
            weights / logged + self.prices[self.free] + pull * offset / radius,
            np.maximum(-weights, 0) / logged**2 + pull / radius + restraint,
        )

    def _moved(self, step: Floats) -> tuple[Floats, Floats]:
        values = self.program.values.copy()
        values[self.free] += step
        return values, self.program.cells(values)

    def step(self) -> float:
        """Take one step. Returns the Newton decrement, or ∞ if no step was possible."""
        program, batches = self.program, self._batches
        self.budget -= 1
        self.on_step()
        cells = program.cells(program.values)
        jacobian = program.cells.jacobian(program.values, self.free)

        def pull_back(parts: Callable[[Batch], Floats]) -> Floats:
            return jacobian.T @ sum(batch.expansion.T @ parts(batch).ravel() for batch in batches)

        if self._damped and self._length < 0.3:
            self._damping = max(2 * self._damping, 2 * _PULL)
        elif self._length > 0.6:
            self._damping /= 2
        gradient, diagonal = self._slopes()
        hessian = np.diag(diagonal)
        boost = 0.3 if self._length < 0.02 else 0.01
        for batch in batches:
            batch.linearize(cells, jacobian, self.barrier, hessian, boost)
        gradient -= self.barrier * pull_back(lambda batch: batch.emphasis * batch.inverses)
        hessian[np.diag_indices_from(hessian)] *= 1 + 1e-11
        factor = linalg.cho_factor(hessian, check_finite=False)
        step = -linalg.cho_solve(factor, gradient)
        decrement = float(-gradient @ step)

        # Follow an arc: its second-order terms make up for the curvature of the conditions
        # in the unknowns, and for that of the product G·Z.
        linear = jacobian @ step
        bow = (self._moved(0.1 * step)[1] - cells - 0.1 * linear) / 0.01
        bend = -linalg.cho_solve(factor, pull_back(lambda b: b.aim(self.barrier, linear, bow)))
        for batch in batches:
            batch.bend(jacobian @ bend)

        length = min(1.0, self._length / 0.49)
        room = (self._limits - program.values)[:, self.free]
        while True:
            values, moved = self._moved(np.clip(length * step + length**2 * bend, *room))
            if (
                np.all(values[self.weights != 0] > 0)
                and all(batch.centred(moved, length, self.barrier) for batch in batches)
                and not sum(batch.add_failing(moved - _KEEP * cells) for batch in batches)
            ):
                break
            length *= 0.7
            if length < 1e-7:
                self._length = 0.01
                return np.inf
        program.values, self._length = values, length
        for batch in batches:
            batch.duals = batch.duals_at(length)
        return decrement

    def centre(self, done: Callable[[], bool] = lambda: False) -> bool:
        """Step towards the central path. False if the budget or the accuracy has run out."""
        for _ in range(_PATIENCE):
            if self.budget <= 0:
                return False
            try:
                decrement = self.step()
            except np.linalg.LinAlgError:
                return False
            if done() or decrement < 0.03 * self.gap:
                break
        return True

    def drive_to(
        self, target: float, symbols: Sequence[int], first_price: float, last_price: float
    ) -> bool:
        """Push unknowns to `target` ever harder, and hold each there once it has arrived.

        Returns whether all arrived; the others stay as near as they came.
        """
        waiting = np.array(symbols, np.int64)
        sign = np.sign(self.program.values[waiting].sum() - target * len(waiting))

        def arrived() -> bool:
            nonlocal waiting
            there = sign * (self.program.values[waiting] - target) <= 1e-12
            self.program.values[waiting[there]] = target
            self.hold(waiting[there])
            waiting = waiting[~there]
            return not len(waiting)

        self.release(waiting)
        self._limits[int(sign < 0), waiting] = target
        price = first_price
        while not arrived() and price <= last_price:
            (self.weights if target else self.prices)[waiting] = sign * price
            if not self.centre(arrived):
                break
            price *= 2
        return arrived()

    def improve(self, tolerance: float = 0.03) -> list[Floats]:
        """Lower the cost to within about `tolerance` of a local minimum, or until it stalls.

        Returns the point reached under each barrier. Earlier ones cost more, and have more room.
        """
        path: list[Floats] = []
        logged = self.weights > 0
        costs: list[float] = []

        def stalled() -> bool:
            return len(costs) > _STALL and costs[-1 - _STALL] <= costs[-1]

        def note_cost() -> bool:
            # Under a heavy barrier the central path may well lead uphill.
            if self.gap < _FIRST_GAP / 2:
                costs.append(float(self.weights[logged] @ np.log(self.program.values[logged])))
            return stalled()

        while self.centre(note_cost) and self.gap > tolerance and not stalled():
            path.append(self.program.values.copy())
            self.barrier *= 0.4
        return [*path, self.program.values.copy()]

    def pressures(self) -> dict[str, float]:
        """For each condition, how much the cost would gain if it were eased."""
        totals: dict[str, float] = defaultdict(float)
        for batch in self._batches:
            for name, pressure in batch.pressures():
                totals[name] += pressure
        return dict(totals)
