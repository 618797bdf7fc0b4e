"""The paper's Algorithms 1 and 2: convex steps in the controller and in V, by turns."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from offline_synthesis.search.design import Design
from offline_synthesis.search.start import Stuck
from offline_synthesis.sos import maximize_margin
from offline_synthesis.sos.polynomial import Floats

ENOUGH = 1e-7  # A margin that outlasts the solver's error and the certificate's rounding.
_BISECTIONS = 4
_HELD = {"ranges", "norms", "margins", "envelope", "fading", "previous"}


class Alternation:
    """Both steps solve the design's one compiled program; they only free different unknowns."""

    def __init__(self, design: Design, solver: str, progress: Callable[[str], None]) -> None:
        self.design, self.program = design, design.program
        self.solver, self.progress = solver, progress
        self._nested = False

    def controller_step(self) -> float:
        """The best margin over κ and all multipliers. A sampled κ enters squared, and is held."""
        held = _HELD | {"storage"} | ({"controller"} if self.design.system.age else set())
        return maximize_margin(self.program, set(self.program.groups) - held, self.solver)

    def storage_step(self) -> float:
        """The best margin over V and the multipliers that do not multiply it."""
        held = _HELD | {"controller", "memory", "boundary"}
        groups = {g for g in self.program.groups if not g.startswith("funnel.")} - held
        return maximize_margin(self.program, groups, self.solver)

    def find_feasible(self, rounds: int = 20) -> None:
        """Algorithm 2: lower the slack λ, the negative of the margin, until it is below zero."""
        for number, step in zip(
            range(2 * rounds), itertools.cycle((self.controller_step, self.storage_step))
        ):
            margin = step()
            self.progress(f"Algorithm 2, step {number + 1}: slack {-margin:.3g}")
            if margin > ENOUGH:
                return
            if margin == -np.inf:
                break
        cells = self.program.cells(self.program.values)
        lowest = {
            c.name: np.linalg.eigvalsh(b.matrices(cells)).min() for c, b in self.program.blocks()
        }
        raise Stuck(min(lowest, key=lowest.__getitem__))

    def start_from(self, quadratic: Design, path: Sequence[Floats]) -> None:
        """Become feasible from the last point of the quadratic design's path that allows it.

        Terms of higher degree need some room, which the tightest points may not have.
        """
        blank = self.program.values.copy()
        points = list(path[::-2])
        while True:
            quadratic.program.values, self.program.values = points.pop(0), blank.copy()
            self.design.adopt(quadratic)
            try:
                return self.find_feasible()
            except Stuck:
                if not points:
                    raise
                self.progress("no room for the higher degrees; starting from a wider funnel")

    def shrink(self, rounds: int) -> list[float]:
        """Algorithm 1. Each funnel lies inside the last. Returns the level γ of each round."""
        levels = []
        for number in range(rounds):
            self._reshape()
            levels.append(self._lower_level())
            self.progress(f"Algorithm 1, round {number + 1}: level γ = {levels[-1]:.4f}")
            if min(levels[-2:]) == 1 and number:
                break
        return levels

    def _lower_level(self) -> float:
        """The (κ, γ)-step. γ multiplies the multipliers, so it is bisected; V is then scaled to
        make the new level 1."""
        program, space = self.program, self.design.space
        storage, start = program.members(["storage"]), program.values.copy()
        ranges = [space.reach[i].symbol for i in space.ranged]
        best, low, high = start, 0.0, 1.0
        for attempt in range(_BISECTIONS + 1):
            level = 1 - (1 - (low + high) / 2) * (0.4 if high == 1 and attempt else 1)
            program.values = best.copy()
            program.values[storage] = start[storage] / level
            program.values[ranges] = start[ranges] * level ** (1 / space.options.storage_degree)
            if self.controller_step() > ENOUGH:
                best, high = program.values, level
            else:
                low = level
        program.values = best
        return high

    def _reshape(self) -> None:
        """The V-step, with V_new − 1 ≥ s·(V_old − 1): the new funnel is inside the old one."""
        program, templates = self.program, self.design.templates
        if not self._nested:
            self._nested = True
            shares = [program.unknown(1.0, "nesting") for _ in templates.groups]
            for time, knot in zip(templates.times, templates.storage, strict=True):
                for rows, storage, share in zip(templates.groups, knot, shares, strict=True):
                    previous = templates.at(templates.new_storage(rows, time, "previous"), 0.0)
                    claim = storage - 1 - share * (previous - 1)
                    program.require("nesting", claim, strict=False)
        old, new = program.members(["previous"]), program.members(["storage"])
        before = program.values.copy()
        program.values[old] = program.values[new]
        if self.storage_step() <= ENOUGH:
            program.values = before
        program.values[old] = 0  # Which leaves the other step unconstrained by it.
