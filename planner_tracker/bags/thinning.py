"""Fill a Drive from a bag of any length in bounded memory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from planner_tracker.motion.states import Command, TrackerState
from planner_tracker.record.trace import Drive

ROWS_PER_STAGE = 30_000
"""Each time the record has grown by this many rows, a window covers four times the samples."""


class Row(NamedTuple):
    """The arguments of `Drive.add_sample`."""

    t: float
    state: Sequence[float]
    steering: float
    acceleration: float
    plan: Any
    tracker_state: TrackerState
    wheel_angle: float | None = None
    command: Command | None = None


def _kind(row: Row) -> tuple[object, ...]:
    return row.tracker_state, row.command and row.command.tier


class Thinning:
    """Keeps, of each window of samples, the first and those with the largest errors.

    A window ends with the tracker's state or tier, so the largest errors of each phase stay exact.
    """

    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._first: Row | None = None
        self._last: Row | None = None
        self._worst: dict[int, tuple[float, Row]] = {}
        self._count = 0
        self.window = 1
        """Samples in a window at present."""

    def add(self, row: Row, errors: Sequence[float] = ()) -> None:
        """Take a sample, and the sizes whose largest values must be kept."""
        if self._first and (self._count >= self.window or _kind(row) != _kind(self._first)):
            self._flush()
        self._first, self._last, self._count = self._first or row, row, self._count + 1
        for kind, size in enumerate(errors):
            if size > self._worst.get(kind, (0.0,))[0]:
                self._worst[kind] = (size, row)

    def finish(self) -> None:
        """Keep the last window, and the very last sample."""
        if self._last:
            self._flush(self._last)

    def _flush(self, *more: Row) -> None:
        rows = (self._first, *(row for _, row in self._worst.values()), *more)
        for _, row in sorted({row.t: row for row in rows if row}.items()):
            self._drive.add_sample(*row)
        self._first, self._worst, self._count = None, {}, 0
        self.window = 4 ** (len(self._drive) // ROWS_PER_STAGE)
