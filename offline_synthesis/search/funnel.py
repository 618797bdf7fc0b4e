"""What follows from a funnel once it is found: the stated bounds, and the safety check."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from offline_synthesis.derivation import ErrorModel
from offline_synthesis.options import Options
from offline_synthesis.search.alternation import ENOUGH
from offline_synthesis.search.guess import Guess
from offline_synthesis.search.ledger import Ledger
from offline_synthesis.search.space import Space
from offline_synthesis.search.templates import pieces
from offline_synthesis.sos import Polynomial, maximize_margin, minimize
from offline_synthesis.sos.polynomial import Floats
from planner_tracker.errors import Refusal
from planner_tracker.rounding import round_up


@dataclass(frozen=True)
class Funnel:
    """Storage functions with known coefficients, in the scaled errors of `guess`."""

    guess: Guess
    options: Options
    times: list[float]
    storage: list[list[Polynomial]]
    reach: Floats

    def _space(self, model: ErrorModel) -> Space:
        space = Space(model, self.options, self.guess)
        space.program.values[[r.symbol for r in space.reach]] = self.reach
        return space

    def _free(self, space: Space) -> set[str]:
        return set(space.program.groups) - {"ranges", "envelope"}

    def bounds(self, model: ErrorModel, solver: str) -> tuple[dict[str, Any], dict[str, Any]]:
        """The certificate's `bound`, and its proofs: the paper's convex program for O."""
        space, system = self._space(model), model.system
        program, ledger, claims = space.program, Ledger(space), {}
        extent = self._extents()
        e = [space.value[name] for name in system.errors]
        sizes: dict[str, tuple[Polynomial, float]] = {}  # an unknown near 1, and its unit

        squares: dict[str, tuple[str, ...]] = {f"box.{name}": (name,) for name in system.errors}
        squares.update({f"norm.{name}": members for name, members in system.norms.items()})
        for label, members in squares.items():
            rows = [system.errors.index(member) for member in members]
            sizes[label] = size, unit = program.unknown(1.0), max(extent[rows], default=1.0) ** 2
            claims[label] = size * unit - Polynomial.sum(e[i] ** 2 for i in rows), unit
        for k, normal in enumerate(self.options.normals):
            sizes[f"face.{k}"] = size, unit = program.unknown(1.0), float(np.abs(normal) @ extent)
            claims[f"face.{k}"] = (
                size * unit - Polynomial.sum(map(Polynomial.__mul__, e, normal)),
                unit,
            )
        shape: list[list[Polynomial]] = []
        if self.options.bound == "ellipsoid":
            order = range(len(e))
            upper = {(i, k): program.unknown() for i in order for k in order if i <= k}
            shape = [[upper[min(i, k), max(i, k)] for k in order] for i in order]
            form = (
                shape[i][k] * e[i] * e[k] / (extent[i] * extent[k]) for i in order for k in order
            )
            claims["ellipsoid"] = 1 - Polynomial.sum(form), 1.0
        for piece in pieces(space, self.times, self.storage):
            for label, (claim, unit) in claims.items():
                ledger.require(f"{label}.{piece.index}", claim, unit, funnel=piece.storage)

        total = Polynomial.sum(size for size, _ in sizes.values())
        if not minimize(program, total, self._free(space), solver, 10 * ENOUGH, shape):
            raise Refusal("no certificate: the solver found no bound for the funnel")
        stated = {}
        for label, (size, unit) in sizes.items():
            power = 1 if label.startswith("face") else 2
            stated[label] = round_up((program.value(size) * unit) ** (1 / power), 5)
            program.values[size.symbol] = stated[label] ** power / unit
        bound: dict[str, Any] = {
            "box": [stated[f"box.{name}"] for name in system.errors],
            "norms": {name: stated[f"norm.{name}"] for name in system.norms},
        }
        if shape:
            matrix = np.array([[program.value(entry) for entry in row] for row in shape])
            bound["ellipsoid"] = (matrix / np.outer(extent, extent)).tolist()
        if self.options.normals:
            bound["polytope"] = [
                {"normal": list(normal), "offset": stated[f"face.{k}"]}
                for k, normal in enumerate(self.options.normals)
            ]
        return bound, ledger.export(self.reach)

    def _extents(self) -> Floats:
        """About how far the funnel reaches in each error, from V's quadratic terms."""
        size = len(self.reach)
        form = np.zeros((size, size))
        for monomial, value in Polynomial.sum(self.storage[0]).terms().items():
            if len(monomial) == 2:
                form[monomial[0] - 1, monomial[1] - 1] += value / 2
        spread = np.sqrt(np.abs(np.diag(np.linalg.pinv(form + form.T))))
        return np.minimum(spread, self.reach) * self.guess.scales

    def safety(self, model: ErrorModel, solver: str) -> tuple[dict[int, float], dict[str, Any]]:
        """The check ν(O, X̂, Û) ⊆ X: a margin for each of X's constraints, and the proofs.

        A margin is in the constraint's own units, and positive where the check holds.
        """
        margins, proofs = {}, {}
        for k in range(len(model.ratios["state"].numerators)):
            space = self._space(model)
            ledger, ((top,), (cofactor,)) = Ledger(space), space.ratios("state", [k])
            (claim,) = space.lift([top * cofactor], self.options.storage_degree)
            room = space.program.unknown(0.0, "room")
            size = float(np.abs(claim.at(space.program.values).coefficients).max(initial=1e-300))
            for piece in pieces(space, self.times, self.storage):
                name = f"safety.{k}.{piece.index}"
                ledger.require(name, claim - room * size, size, funnel=piece.storage)
            found = minimize(space.program, -room, self._free(space), solver, 10 * ENOUGH)
            margins[k] = space.program.value(room) * size if found else -math.inf
            if margins[k] > 0:
                space.program.values[room.symbol] = 0
                maximize_margin(space.program, self._free(space) - {"room"}, solver)
                proofs.update(ledger.export(self.reach))
        return margins, proofs
