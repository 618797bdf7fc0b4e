"""Our start: grow the problem from a small, easy share of it, with every unknown free."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from offline_synthesis.search.design import Design
from offline_synthesis.search.guess import steps_matter
from offline_synthesis.sos.barrier import relax
from offline_synthesis.sos.interior import InteriorSearch
from offline_synthesis.sos.polynomial import Floats

FIRST_SHARE = 0.1
_STEPS = 700
_LIMITS = ("input.", "saturation.", "denominator.")
_OF_STEPS = ("jump.", "step.")


@dataclass
class Stuck(Exception):
    """The search did not reach the whole problem."""

    condition: str  # the one that stands most in the way
    uncertainty: float = 0.0  # the share of it that was reached
    shares: dict[str, float] | None = None  # of the planner's ranges, if all uncertainty fits


def interior_start(
    design: Design,
    progress: Callable[[str], None],
    relief: Mapping[str, Sequence[str]] | None = None,
    note: Callable[[str], None] = lambda doing: None,
) -> list[Floats]:
    """Leave a strictly feasible, locally best point in the design's program, or raise `Stuck`.

    The controller is held until the conditions first hold. From then on every iterate is
    feasible, so the search cannot trade stability for slack. Returns feasible points on the way,
    from the roomiest to that best one. `relief` names the ranges to cut first for each limit, and
    `note` hears of every step.
    """
    program, space = design.program, design.space
    slacks = relax(program)
    if slacks is None:
        raise Stuck("flow")
    search = _search(design, note)
    search.release(program.members(set(program.groups) - {"envelope", "slack", "controller"}))
    # A price that is high from the first step would jam the search against its boundary.
    if not search.drive_to(0, slacks, min(3, 30 / (program.values[slacks].sum() + 1)), 1e4):
        short = {c.name: program.values[c.slack] for c in program.conditions if c.slack}
        raise Stuck(_worst(short, steps_matter(space.model, FIRST_SHARE)))
    progress(f"feasible for {FIRST_SHARE:.0%} of the envelope; growing it")
    search.release(program.members(["controller"]))
    if not search.drive_to(1, [space.uncertainty.symbol], 4, 300):
        binding = _binding(search, steps_matter(space.model, FIRST_SHARE))
        raise Stuck(binding, program.value(space.uncertainty))
    small, free = program.values.copy(), search.free
    if not search.drive_to(1, [share.symbol for share in space.shares.values()], 4, 200):
        shares = _shares(design)
        binding = _binding(search, any(s < 1 for n, s in shares.items() if n.startswith("step.")))
        first = (relief or {}).get(binding.split(".")[1]) if binding.startswith(_LIMITS) else None
        if first and any(share < 1 for name, share in shares.items() if name not in first):
            program.values = small
            again = _search(design, note)
            again.release(free)
            shares = _cut_only(design, again, first) or shares
        raise Stuck(binding, 1.0, shares)
    progress("feasible for the whole envelope; tightening the bound")
    return search.improve()


def _search(design: Design, note: Callable[[str], None]) -> InteriorSearch:
    search = InteriorSearch(design.program, design.costs, _STEPS)
    search.on_step = lambda: note(_state(design, search))
    search.prices[design.program.members(["margins"])] = 2.0
    return search


def _shares(design: Design) -> dict[str, float]:
    return {name: design.program.value(share) for name, share in design.space.shares.items()}


def _state(design: Design, search: InteriorSearch) -> str:
    covered = design.program.value(design.space.uncertainty)
    reached = min(_shares(design).values(), default=1.0)
    return (
        f"search step {_STEPS - search.budget} of at most {_STEPS}, with {covered:.0%} of the "
        f"uncertainty and at least {reached:.0%} of each of the planner's ranges"
    )


def _cut_only(
    design: Design, search: InteriorSearch, names: Sequence[str]
) -> dict[str, float] | None:
    """The shares if all other ranges grow first, and then these; None if those do not fit."""
    symbols = {name: share.symbol for name, share in design.space.shares.items()}
    last = [symbols.pop(name) for name in names]
    if not search.drive_to(1, list(symbols.values()), 4, 200):
        return None
    search.drive_to(1, last, 4, 200)
    return _shares(design)


def _worst(figures: Mapping[str, float], steps: bool) -> str:
    """The condition with the highest figure. A funnel that cannot narrow strains the jump as much
    as the flow, so the conditions on the planner's steps count only if the `steps` do."""
    names = [name for name in figures if steps or not name.startswith(_OF_STEPS)]
    return max(names, key=figures.__getitem__, default="flow")


def _binding(search: InteriorSearch, steps: bool) -> str:
    """The limit under most pressure. Flow and jump always are, so they come last."""
    pressures = search.pressures()
    most = _worst(pressures, steps)
    limits = {name: value for name, value in pressures.items() if name.startswith(_LIMITS)}
    limit = max(limits, key=limits.__getitem__, default=most)
    return limit if pressures[limit] > 0.01 * max(pressures.values()) else most
