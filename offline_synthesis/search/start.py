"""Our start: grow the problem from a small, easy share of it, with every unknown free."""

from collections.abc import Callable
from dataclasses import dataclass

from offline_synthesis.search.design import Design
from offline_synthesis.sos.barrier import relax
from offline_synthesis.sos.interior import InteriorSearch
from offline_synthesis.sos.polynomial import Floats

FIRST_SHARE = 0.1
_STEPS = 700
_LIMITS = ("input.", "saturation.", "denominator.")


@dataclass
class Stuck(Exception):
    """The search did not reach the whole problem."""

    condition: str  # the one that stands most in the way
    uncertainty: float = 0.0  # the share of it that was reached
    shares: dict[str, float] | None = None  # of the planner's ranges, if all uncertainty fits


def interior_start(design: Design, progress: Callable[[str], None]) -> list[Floats]:
    """Leave a strictly feasible, locally best point in the design's program, or raise `Stuck`.

    The controller is held until the conditions first hold. From then on every iterate is
    feasible, so the search cannot trade stability for slack. Returns feasible points on the way,
    from the roomiest to that best one.
    """
    program, space = design.program, design.space
    slacks = relax(program)
    if slacks is None:
        raise Stuck("flow")
    search = InteriorSearch(program, design.costs, _STEPS)
    search.prices[program.members(["margins"])] = 2.0
    search.release(program.members(set(program.groups) - {"envelope", "slack", "controller"}))
    # A price that is high from the first step would jam the search against its boundary.
    if not search.drive_to(0, slacks, min(3, 30 / (program.values[slacks].sum() + 1)), 1e4):
        raise Stuck(max(program.conditions, key=lambda c: c.slack and program.values[c.slack]).name)
    progress(f"feasible for {FIRST_SHARE:.0%} of the envelope; growing it")
    search.release(program.members(["controller"]))
    if not search.drive_to(1, [space.uncertainty.symbol], 4, 300):
        raise Stuck(_binding(search), program.value(space.uncertainty))
    if not search.drive_to(1, [share.symbol for share in space.shares.values()], 4, 200):
        shares = {name: program.value(share) for name, share in space.shares.items()}
        raise Stuck(_binding(search), 1.0, shares)
    progress("feasible for the whole envelope; tightening the bound")
    return search.improve()


def _binding(search: InteriorSearch) -> str:
    """The limit under most pressure. Flow and jump always are, so they come last."""
    pressures = search.pressures()
    most = max(pressures, key=pressures.__getitem__)
    limits = {name: value for name, value in pressures.items() if name.startswith(_LIMITS)}
    limit = max(limits, key=limits.__getitem__, default=most)
    return limit if pressures[limit] > 0.01 * pressures[most] else most
