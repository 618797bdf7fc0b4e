"""Plans on `reference_plan`, without loss: a Plan in time, or a Path in space."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from planner_tracker.messages.basics import Make
from planner_tracker.messages.tables import read_rows, table
from planner_tracker.motion.path import Path, Piece
from planner_tracker.motion.plan import Phase, Plan, Segment
from planner_tracker.motion.states import Fault, TrackerState

AnyPlan = Plan | Path
ANOTHER_MODEL = Fault(
    TrackerState.WRONG_CERTIFICATE, "the planner's certificate is of another vehicle model"
)

_PLAN_COLUMNS = (*Segment._fields, "committed_until")
_LEG_COLUMNS = ("leg", "direction", "stop", "narrow", "expires", "stamp")
_PATH_COLUMNS = (*_LEG_COLUMNS, *Piece._fields[:-1])
_DIGEST_PREFIX = "certificate:"


def plan_message(make: Make, plan: AnyPlan, frame: str = "odom") -> Any:
    """A row for each segment or piece. The last column's name holds the digest."""
    digest = _DIGEST_PREFIX + plan.digest
    if isinstance(plan, Plan):
        arcs = [(s.start - plan.start, (*s, plan.committed_until, 0.0)) for s in plan.segments]
        return table(make, plan.start, frame, (*_PLAN_COLUMNS, digest), arcs)
    leg = (plan.leg, plan.direction, plan.stop, plan.narrow, plan.expires, plan.stamp)
    pieces = plan.pieces or (Piece(0, 0, 0, 0, 0, 0, 0),)
    speeds = [f"speed_{tier}" for tier in range(len(pieces[0].speeds))]
    rows = [(0.0, (*leg, *piece[:-1], *piece.speeds, 0.0)) for piece in pieces]
    return table(make, plan.stamp, frame, (*_PATH_COLUMNS, *speeds, digest), rows)


def read_plan(message: Any) -> Any:
    """A Plan or a Path, by the message's first column."""
    names = list(message.joint_names)
    digest = "".join(names[-1:]).removeprefix(_DIGEST_PREFIX)
    if names[:1] == [_PATH_COLUMNS[0]]:
        return _path(read_rows(message, _PATH_COLUMNS, "path"), digest)
    rows, size = read_rows(message, _PLAN_COLUMNS, "plan"), len(Segment._fields)
    segments = tuple(Segment(Phase(row[0]), *row[1:size]) for row in rows)  # type: ignore[arg-type]
    return Plan(segments, digest, rows[0][size])


def _path(rows: list[list[float]], digest: str) -> Path:
    first, size = len(_LEG_COLUMNS), len(_PATH_COLUMNS)
    leg, direction, *limits, stamp = shared = rows[0][:first]
    if not (leg.is_integer() and direction.is_integer()):
        raise ValueError("a path's leg and direction must be whole numbers")
    if any(row[:first] != shared for row in rows):
        raise ValueError(f"a path's rows must agree on {', '.join(_LEG_COLUMNS)}")
    pieces = tuple(Piece._make((*row[first:size], tuple(row[size:-1]))) for row in rows)
    empty = len(pieces) == 1 and pieces[0].length == 0
    return Path(() if empty else pieces, digest, stamp, int(leg), int(direction), *limits)


def shifted(plan: Any, seconds: float) -> Any:
    """The same plan, that much later."""
    if not seconds:
        return plan
    if isinstance(plan, Path):
        return replace(plan, stamp=plan.stamp + seconds, expires=plan.expires + seconds)
    segments = tuple(segment._replace(start=segment.start + seconds) for segment in plan.segments)
    return Plan(segments, plan.digest, plan.committed_until + seconds)


def plan_stamp(plan: AnyPlan | None) -> float | None:
    """What a command calls a Path. A Plan says by itself when it acts, and needs no name."""
    return plan.stamp if isinstance(plan, Path) else None
