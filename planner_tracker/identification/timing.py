"""Puts a log's odometry and commands on one clock, and measures its period and its delay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from planner_tracker.errors import InputError
from planner_tracker.identification.log import Log

GAP = 2.5
"""Usual intervals from which one is a gap, unless such intervals are common."""
RARE = 0.005
"""The share of samples that may be gaps, or late, before that is how the odometry behaves."""
MAX_AGE = 1.0
"""Seconds from a stamp to the recorder, beyond which the two are of different clocks."""
MAX_PERIOD = 0.5
_LARGEST = 1e12
_CLOCK_ERROR = 0.002


@dataclass(frozen=True)
class Timing:
    """All times are on the odometry's clock, in seconds from its first sample."""

    odometry: np.ndarray
    """Rows of t, x, y, yaw and speed, with t rising."""
    commands: np.ndarray
    """Rows of t, steering or yaw rate, and speed."""
    usual_period: float
    period: float
    """The longest interval that is no gap."""
    age: float
    """The most seconds from a stamp until its message, or its answer, reached the recorder."""
    answers: bool
    """Whether the commands are answers to samples, so that `age` holds the computing too."""
    notes: tuple[str, ...]


def align(log: Log) -> Timing:
    """Raises InputError for a log whose times cannot be made sense of."""
    notes: list[str] = []
    odometry = _finite(log.odometry, log.odometry, "samples of the odometry", log.source, notes)
    commands = _finite(log.commands, log.commands[:, 1:], "commands", log.source, notes)
    odometry, commands = _one_run(odometry, commands, log.source, notes)
    stamps, received = odometry[:, 0], odometry[:, 1]
    intervals = np.diff(stamps)
    usual = float(np.median(intervals))
    if not 1e-4 <= usual <= MAX_PERIOD:
        raise InputError(
            f"{log.source}: the odometry comes every {usual:g} s; that must be from 0.0001 to "
            f"{MAX_PERIOD:g} s. Are the times in seconds?"
        )
    period, gaps = _longest(intervals, GAP * usual)
    if len(gaps):
        notes.append(
            f"The odometry breaks off {how_often(len(gaps))}, for {gaps.max():.3g} s at the most, "
            f"from {stamps[intervals.argmax()] - stamps[0]:.1f} s on. Such gaps are left out of "
            "odometry.period, since the tracker stops the vehicle at them."
        )
    ages, answers = received - stamps, _are_answers(commands[:, 0], stamps)
    low, middle, high = np.quantile(ages, (0.02, 0.5, 0.98))
    if low > -_CLOCK_ERROR - usual and high < MAX_AGE:
        sent = commands[:, 1]
        waits = sent - commands[:, 0]
        stamped = np.mean((waits > -_CLOCK_ERROR) & (waits < MAX_AGE)) > 0.98
        age, late = _longest(ages, middle + max(3 * usual, 2 * middle))
        wait = (
            _longest(waits[waits < MAX_AGE], np.nanmedian(waits) + 3 * usual)[0] if stamped else 0
        )
        answers = answers and wait >= age
        age = max(age, wait) if answers or _are_answers(commands[:, 0], stamps) else age + wait
        if len(late):
            notes.append(
                f"A sample is late {how_often(len(late))}, by up to {late.max():.3g} s. Those are "
                "left out of odometry.delay, since the tracker stops for samples that late."
            )
    else:
        sent, age, answers = _by_order(commands[:, 1], received, stamps), 0.0, False
        notes.append(
            "The odometry's stamps are not of the recorder's clock. Commands are placed among the "
            "samples by when both arrived, so the odometry's delay shows in the dead times."
        )
    rows = np.column_stack([sent - stamps[0], commands[:, 2:]])
    rows = rows[np.isfinite(sent)]
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    if not len(rows) or rows[0, 0] > stamps[-1] - stamps[0] or rows[-1, 0] < 0:
        raise InputError(f"{log.source}: no command falls within the time of the odometry")
    moved = np.column_stack([stamps - stamps[0], odometry[:, 2:]])
    return Timing(moved, rows, usual, period, max(age, 0.0), answers, tuple(notes))


def _finite(
    rows: np.ndarray, values: np.ndarray, what: str, source: str, notes: list[str]
) -> np.ndarray:
    good = (np.abs(values) < _LARGEST).all(axis=1)
    if good.sum() < 2:
        cause = "; the others are not finite, or too large for seconds and metres" * (
            not good.all()
        )
        raise InputError(f"{source}: has {good.sum()} usable {what}{cause}")
    if not good.all():
        notes.append(f"{np.sum(~good)} {what} are not finite, and are left out.")
    return rows[good]


def _one_run(
    odometry: np.ndarray, commands: np.ndarray, source: str, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The longest run between resets of the clock, without samples that are no newer."""
    resets = np.flatnonzero(np.diff(odometry[:, 0]) < -MAX_AGE) + 1
    if len(resets):
        edges = np.array([0, *resets, len(odometry)])
        k = int(np.diff(edges).argmax())
        odometry = odometry[edges[k] : edges[k + 1]]
        runs = np.split(commands, np.flatnonzero(np.diff(commands[:, 1]) < -MAX_AGE) + 1)
        if len(runs) not in (1, len(resets) + 1):
            raise InputError(f"{source}: its times run backwards; put the rows in order of time")
        commands = runs[k] if len(runs) > 1 else commands
        notes.append("The odometry's clock is set back. Only the longest run is used.")
    stamps = odometry[:, 0]
    newer = np.append(True, stamps[1:] > np.maximum.accumulate(stamps)[:-1])
    if newer.sum() < 2:
        raise InputError(
            f"{source}: the odometry's stamps stand still at {stamps[0]:g} s or run backwards; "
            "each must be the time of its measurement"
        )
    if not newer.all():
        notes.append(f"{np.sum(~newer)} samples are no newer than the last, and are left out.")
    return odometry[newer], commands


def how_often(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _longest(values: np.ndarray, limit: float) -> tuple[float, np.ndarray]:
    """The largest value, but for rare ones beyond the limit; and those."""
    beyond = values > max(limit, 1.25 * np.quantile(values, 1 - RARE))
    return float(values[~beyond].max()), values[beyond]


def _are_answers(stamps: np.ndarray, samples: np.ndarray) -> bool:
    nearest = samples[np.searchsorted(samples, stamps - 1e-6).clip(max=len(samples) - 1)]
    return bool(np.mean(np.abs(nearest - stamps) <= 1e-6) > 0.9)


def _by_order(times: np.ndarray, received: np.ndarray, stamps: np.ndarray) -> np.ndarray:
    """Times of the recorder's clock on that of the odometry; NaN where no odometry came."""
    return np.interp(times, np.maximum.accumulate(received), stamps, np.nan, np.nan)
