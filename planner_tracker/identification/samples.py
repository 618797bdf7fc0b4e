"""A log in the vehicle's own axes, with what each interval between two samples may be used for."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from planner_tracker.identification.response import BREAK, Command, Grid, Signal
from planner_tracker.identification.timing import Timing, how_often
from planner_tracker.specs.kinematic import KinematicVehicle

SETTLING = 2.5
"""Seconds after which an unknown state counts as forgotten, for a best fit. Bounds assume none."""
OVERLOAD = 1.25
"""Of the lateral acceleration: a plan asks for up to 1, and the feedback for the rest."""
ENOUGH = 45.0
"""Seconds of motion that must remain when harder driving than the limits is left out."""
Stops = tuple[float, float]
"""The steering commands, right and left, beyond which the wheels are known to turn no farther."""
NO_STOPS = (-1.4, 1.4)
_RUN_IN = 5.0
"""Seconds in which even a slow steering turns from lock to lock."""
_SILENCE = 0.5
_STALL = 1.5


@dataclass(frozen=True)
class Samples:
    """Each array has an entry for each sample. A change or a flag is for the interval before it."""

    t: np.ndarray
    x: np.ndarray
    y: np.ndarray
    yaw: np.ndarray
    speed: np.ndarray
    span: np.ndarray
    along: np.ndarray
    across: np.ndarray
    turn: np.ndarray
    driven: np.ndarray
    """Metres forwards, by the measured speed and the rule of the trapezium."""
    travel: np.ndarray
    """Metres, by the measured speed. It is 0 at rest, where no slip can explain anything."""
    resting: np.ndarray
    moving: np.ndarray
    """Neither holds just after a stop or a start."""
    linked: np.ndarray
    """No gap and no jump lies between the two samples."""
    obeying: np.ndarray
    """Linked, and the vehicle was not held against its commands."""
    gentle: np.ndarray
    """Obeying, and within the limits for which slip is stated."""
    steering_known: np.ndarray
    speed_known: np.ndarray
    """The command has been certain for some time."""
    steering_command: Command
    speed_command: Command
    blur: float = 0.0
    """Metres of jitter that may work against the log in every interval, and not only at a pair's
    ends. An audit allows for all of it, so as never to accuse falsely."""
    askew: float = 0.0
    """Radians of the yaw's jitter that may last, and so look like motion to a side."""

    @cached_property
    def smear(self) -> np.ndarray:
        """Metres that `blur` may add to a step, as the vehicle's axes turn."""
        turns = np.abs(self.turn)
        return self.blur * (turns + np.roll(turns, 1)) / 2

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.t)

    @cached_property
    def reach(self) -> np.ndarray:
        """How far a jitter of 1 on each of the world's axes reaches along one of the vehicle's."""
        return np.abs(np.cos(self.yaw)) + np.abs(np.sin(self.yaw))

    @cached_property
    def usual_span(self) -> float:
        return float(np.median(self.span))

    def seconds(self, where: np.ndarray) -> float:
        return float(self.span[where].sum())

    def only(self, chosen: np.ndarray) -> Samples:
        """Those samples, and the ones just before them, through which a response runs in."""
        kept = spread(self.t, chosen, before=_RUN_IN)
        # A grid runs through a short hole, so that must keep its samples.
        kept |= ~spread(self.t, ~spread(self.t, kept, after=BREAK), before=BREAK)
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {k: v[kept] for k, v in values.items() if isinstance(v, np.ndarray)}
        for name in ("linked", "obeying", "gentle", "resting", "moving"):
            arrays[name] = arrays[name] & chosen[kept]
        return replace(self, **arrays)


def spread(t: np.ndarray, flags: np.ndarray, before: float = 0.0, after: float = 0.0) -> np.ndarray:
    """The flags, each extended by so many seconds."""
    last = np.maximum.accumulate(np.where(flags, t, -math.inf))
    following = np.minimum.accumulate(np.where(flags, t, math.inf)[::-1])[::-1]
    return (t - last <= after) | (following - t <= before)


def lasting(t: np.ndarray, flags: np.ndarray, seconds: float) -> np.ndarray:
    """The flags that belong to a run of at least so many seconds."""
    broken = ~flags | (t == t[0])
    return flags & spread(t, ~spread(t, broken, after=seconds), before=seconds)


def smooth(t: np.ndarray, changes: np.ndarray, seconds: float) -> np.ndarray:
    """The rate of change over a window of so many seconds."""
    total = np.cumsum(changes)
    return (np.interp(t + seconds / 2, t, total) - np.interp(t - seconds / 2, t, total)) / seconds


def prepare(
    timing: Timing, turn_rates: bool, car: KinematicVehicle, stops: Stops = NO_STOPS
) -> tuple[Samples, list[str]]:
    """The samples, and sentences on what is left out. Only the limits of `car` matter."""
    t, x, y, yaw, speed = timing.odometry.T
    yaw, notes = np.unwrap(yaw), []
    span, turn = np.diff(t, prepend=t[0]), np.diff(yaw, prepend=yaw[0])
    step = np.diff(x + 1j * y, prepend=x[0] + 1j * y[0]) * np.exp(-1j * (yaw - turn / 2))
    driven = span * (speed + np.roll(speed, 1)) / 2
    linked = (span > 0) & (span <= timing.period)
    if (jumps := _jumps(step - driven, turn, linked, driven, car)).any():
        linked &= ~jumps
        notes.append(
            f"The pose jumps {how_often(jumps.sum())}, first at {t[jumps][0]:.1f} s. No figure "
            "covers that: the odometry must be continuous, and the tracker stops at a large jump."
        )
    steering, wanted, doubts = _commands(timing, turn_rates, car, stops, notes)
    low, high = wanted.low.at(t), wanted.high.at(t)
    pace = np.abs(smooth(t, np.where(linked, step.real, driven), 0.5))
    slow = 0.03 * max(car.max_speed, car.reverse_speed)
    asked, told = np.maximum(low, -high), (low != 0) | (high != 0)
    stalled = lasting(t, (asked > 2 * slow) & (pace < np.minimum(asked / 4, 3 * slow)), _STALL)
    coasting = 2 * SETTLING + 2 * car.max_speed / car.braking
    pushed = lasting(t, ~spread(t, told, after=coasting) & (pace > 3 * slow), 0.6)
    obeying = linked & ~spread(t, stalled | pushed, before=SETTLING, after=SETTLING)
    for flags, what in ((stalled, "stands although it is told to drive"), (pushed, "moves untold")):
        if flags.any():
            notes.append(
                f"For {span[flags & linked].sum():.1f} s, first at {t[flags][0]:.1f} s, the "
                f"vehicle {what}. That is taken for a pause or an override, and left out."
            )
    resting = ~spread(t, told | (pace > 3 * slow), after=SETTLING)
    moving = (pace > slow) & ~resting
    travel = np.where(resting, 0.0, np.maximum(np.abs(driven), 0.2 * slow * span))
    lateral = np.abs(smooth(t, turn * linked, 0.4)) * pace / car.lateral_acceleration
    top = np.where(speed < 0, car.reverse_speed or slow, car.max_speed)
    load = np.maximum(lateral / OVERLOAD, pace / (1.2 * top + slow))
    gentle = _gentle(t, span, load, obeying, moving, notes)

    def known(doubt: np.ndarray) -> np.ndarray:
        return ~spread(t, (doubt > 0.04) | (span > BREAK) | (span == 0), after=SETTLING)

    return Samples(
        *(t, x, y, yaw, speed, span, step.real, step.imag, turn, driven, travel),
        *(resting & obeying, moving & linked, linked, obeying, gentle),
        *(
            known(doubts.at(t) / car.max_steering),
            known((high - low) / car.max_speed),
            steering,
            wanted,
        ),
    ), notes


def _jumps(
    slide: np.ndarray,
    turn: np.ndarray,
    linked: np.ndarray,
    driven: np.ndarray,
    car: KinematicVehicle,
) -> np.ndarray:
    """Steps that are far beyond both the usual jitter and any motion."""
    jumps = np.zeros(len(turn), bool)
    for sizes, least in ((np.abs(slide), 0.25 * car.wheelbase), (np.abs(turn), 0.1)):
        usual = np.quantile(sizes[linked], 0.995)
        jumps |= sizes > max(6 * usual, least + np.quantile(np.abs(driven[linked]), 0.995))
    return jumps & linked


def _commands(
    timing: Timing, turn_rates: bool, car: KinematicVehicle, stops: Stops, notes: list[str]
) -> tuple[Command, Command, Signal]:
    """The steering, the speed, and the radians by which the likely steering is in doubt.

    A driver may or may not clip a command, time out in a silence, or centre at zero speed.
    """
    times, steering, speed = timing.commands.T
    end, linkage = timing.odometry[-1, 0], car.linkage
    steerings = [steering, steering]
    if turn_rates:
        driving = speed != 0
        angles = np.arctan(car.wheelbase * steering / np.where(driving, speed, math.inf))
        held = angles[np.maximum.accumulate(np.arange(len(speed)) * driving)]
        steerings = [angles, held]
    if not car.steers_at_rest:
        steerings = [np.where(speed != 0, steerings[0], 0.0)]
    intervals = np.diff(times, append=max(end, times[-1]))
    usual = float(np.median(intervals))
    patience = max(_SILENCE, 5 * usual)
    # A source that speaks only when something changes is never silent.
    silent = np.flatnonzero((intervals > patience) & (usual < _SILENCE / 2))
    if len(silent):
        notes.append(
            f"The commands fall silent {how_often(len(silent))}, for {intervals.max():.1f} s at "
            f"the most, from {times[intervals.argmax()]:.1f} s on. Nothing is assumed of what the "
            "vehicle obeyed meanwhile."
        )
    times = np.insert(times, silent + 1, times[silent] + usual)

    def command(values: list[np.ndarray], least: float, most: float) -> Command:
        readings = [*values, *(value.clip(least, most) for value in values)]
        low, high = np.min(readings, axis=0), np.max(readings, axis=0)
        least, most = min(least, low.min()), max(most, high.max())
        return Command(
            Signal(times, np.insert(low, silent + 1, least), least, end),
            Signal(times, np.insert(high, silent + 1, most), most, end),
            Signal(times, np.insert(values[0], silent + 1, values[0][silent]), values[0][0], end),
        )

    # A vehicle that is seen well beyond a speed limit does not clip its commands there.
    slowest, fastest = np.quantile(timing.odometry[:, 4], (0.01, 0.99))
    limits = (
        speed.min() if slowest < -car.reverse_speed - 0.1 * car.max_speed else -car.reverse_speed,
        speed.max() if fastest > 1.1 * car.max_speed else car.max_speed,
    )
    limits = min(limits[0], -car.reverse_speed), max(limits[1], car.max_speed)
    doubts = np.insert(np.abs(steerings[0] - steerings[-1]), silent + 1, 1.0)
    return (
        command([value.clip(*stops) for value in steerings], linkage.right, linkage.left),
        command([speed], *limits),
        Signal(times, doubts, 1.0, end),
    )


def _gentle(
    t: np.ndarray,
    span: np.ndarray,
    load: np.ndarray,
    obeying: np.ndarray,
    moving: np.ndarray,
    notes: list[str],
) -> np.ndarray:
    """Leave out what is beyond the limits, as far as enough remains. To keep more is safe."""
    needed = min(ENOUGH, 0.7 * span[obeying & moving].sum())
    allowed = 1.0
    while True:
        gentle = obeying & ~spread(t, load > allowed, before=0.1, after=0.5)
        if span[lasting(t, gentle, 1.0) & moving].sum() >= needed or allowed > load.max():
            break
        allowed *= 1.2
    if (seconds := span[obeying & ~gentle].sum()) > 0:
        notes.append(
            f"{seconds:.1f} s are driven harder than limits.lateral_acceleration or faster than "
            "the speed limits allow, and do not count for the steering and the slip."
        )
    if allowed > 1:
        notes.append(
            f"So little is driven within those limits that up to {allowed:.1f} times as much "
            "counts. A gentler drive may show less slip."
        )
    return gentle
