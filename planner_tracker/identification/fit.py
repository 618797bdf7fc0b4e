"""From a log and a vehicle's geometry and limits to all of its figures."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from planner_tracker.errors import InputError, Refusal
from planner_tracker.identification import usable
from planner_tracker.identification.blocks import Blocks
from planner_tracker.identification.bounds import Bounds
from planner_tracker.identification.coverage import Coverage
from planner_tracker.identification.evidence import SIZES, Track, needs, steering_fits
from planner_tracker.identification.likely import Likely
from planner_tracker.identification.log import Log
from planner_tracker.identification.margin import TIME_SHARE, widened
from planner_tracker.identification.nominal import Loop, ServoFit, SpeedFit
from planner_tracker.identification.samples import NO_STOPS, Samples, Stops, prepare
from planner_tracker.identification.timing import Timing, align
from planner_tracker.reading.fields import Fields
from planner_tracker.rounding import down, up
from planner_tracker.specs.kinematic import FIELDS, KinematicVehicle, read_kinematic
from planner_tracker.specs.linkage import Linkage

FITTED, SEARCHED, _PACED = 200.0, 80.0, 45.0
"""Seconds of a longer log for the best fit, and for the searches of the servo's ranges and the
speed loop's. The sizes come from all of it."""
_HARDEST = 45.0
"""Seconds of what the servo's ranges explain worst, on which they are searched again."""
_BLUR = 0.5
"""Of the position's jitter; see `Samples.blur`. With none, curves would count it again as slip."""


@dataclass(frozen=True)
class FitOptions:
    margin: float = 0.2
    """The share by which the sizes exceed those that just explain the log."""
    reaction: float = 0.005
    """Seconds that the tracker needs to answer a sample, which a drive by hand cannot show."""
    keep_limits: bool = False
    """Leave the limits as stated, also where the log did not reach them."""

    def __post_init__(self) -> None:
        if not 0 <= self.margin <= 1:
            raise InputError(f"margin: is a share from 0 to 1, not {self.margin:g}: 20% is 0.2")
        if not 0 <= self.reaction <= 1:
            raise InputError(f"reaction: must be from 0 to 1 s, not {self.reaction:g}")


@dataclass(frozen=True)
class Identified:
    """`vehicle` is the result, with its margin."""

    vehicle: KinematicVehicle
    least: KinematicVehicle
    """The figures that just explain the whole log, in the terms of `evidence`."""
    stated: KinematicVehicle
    source: str
    options: FitOptions
    samples: Samples
    fastest: float
    servo: Loop
    speed_loop: Loop
    held_out: np.ndarray
    shares: dict[str, float]
    """What the held-out samples need of each size, over what the others gave with the margin."""
    coverage: Coverage
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether the figures from the rest of the log explained its held-out part."""
        return max(self.shares.values()) <= 1


def identify(car: KinematicVehicle, log: Log, options: FitOptions | None = None) -> Identified:
    """Only the geometry and the limits of `car` matter, and its delay if the log shows none.

    Raises Refusal for a log that shows nothing, with the cause.
    """
    timing = align(log)
    notes = [*log.notes, *timing.notes]
    try:
        return _identify(car, log, timing, options or FitOptions(), notes)
    except (Refusal, InputError) as error:
        raise type(error)("\n".join([f"{log.source}: {error}.", *notes])) from None


def _identify(
    stated: KinematicVehicle, log: Log, timing: Timing, options: FitOptions, notes: list[str]
) -> Identified:
    usable.check_units(timing, log.turn_rates)
    car = replace(stated, period=timing.period)
    samples, found = prepare(timing, log.turn_rates, car)
    notes += found
    usable.check_motion(samples, car)
    blocks = Blocks(samples)
    held_out = blocks.held_out
    servo = _best_fit(samples, blocks, ~held_out, car)
    stops = servo.stops() if servo.loop.gain > 0 else NO_STOPS
    if stops != NO_STOPS:
        stops, car = (-down(-stops[0]), down(stops[1])), _within_stops(car, stops, notes)
        samples = prepare(timing, log.turn_rates, car, stops)[0]
        blocks = Blocks(samples)
        servo = _best_fit(samples, blocks, ~held_out, car)
    samples = replace(samples, blur=_BLUR * Track(samples).position_jitter(np.zeros_like(held_out)))
    age = timing.age + options.reaction * (not timing.answers)
    bounds = _search(samples, blocks, ~held_out, car, servo, age)
    samples = replace(samples, askew=bounds.likely.askew)
    fitted = bounds.explain(samples.only(~held_out))
    promised = widened(fitted, options.margin, bounds.likely)
    needed = needs(samples.only(held_out), promised, bounds.fastest)
    shares = {key: needed[key] / getattr(promised, FIELDS[key]) for key in SIZES}
    if max(shares.values()) > 1:
        servo = _best_fit(samples, blocks, samples.linked, car)
        bounds = _search(samples, blocks, samples.linked, car, servo, age)
        samples = replace(samples, askew=bounds.likely.askew)
    bounds.adapt(samples, fitted.position_jitter, lambda left: blocks.worst(left, _HARDEST))
    least = bounds.explain(samples)
    result = whole = widened(least, options.margin, bounds.likely)
    for key, field in ((key, FIELDS[key]) for key, share in shares.items() if share > 1):
        # What a third of the log added to the rest, the next drive may add again.
        size = getattr(least, field)
        again = size + min(needed[key], size) - getattr(fitted, field)
        result = result.changed(**{field: max(up(again), getattr(result, field))})
    result = _timed(result, stated, timing, age, options.margin, notes)
    notes += usable.lever_note(samples, car)
    if log.turn_rates and car.steers_at_rest:
        result = _told_by_twist(result, whole, timing, stops, notes)
    coverage = Coverage(samples, replace(result, delay=least.delay), bounds.loop.shown_braking)
    if not options.keep_limits:
        result = replace(coverage.cut, delay=result.delay)
    return Identified(
        *(_checked(result), least, stated, log.source, options, samples, bounds.fastest),
        *(servo.loop, bounds.loop.loop, held_out, shares, coverage, tuple(notes)),
    )


def _within_stops(car: KinematicVehicle, stops: Stops, notes: list[str]) -> KinematicVehicle:
    right, left = max(-down(-stops[0]), car.linkage.right), min(down(stops[1]), car.linkage.left)
    if right < 0.97 * car.linkage.right and left > 0.97 * car.linkage.left:
        return car
    notes.append(
        "The wheels stop short of the stated lock, so limits.steering is now "
        f"[{right:g}, {left:g}]."
    )
    return car.with_linkage(Linkage(right, left))


def _best_fit(
    samples: Samples, blocks: Blocks, allowed: np.ndarray, car: KinematicVehicle
) -> ServoFit:
    speed = SpeedFit(samples.only(blocks.pacing(allowed, 2 * _PACED)), car)
    return ServoFit(samples.only(blocks.lively(allowed, FITTED)), car, speed)


def _search(
    whole: Samples,
    blocks: Blocks,
    allowed: np.ndarray,
    car: KinematicVehicle,
    servo: ServoFit,
    age: float,
) -> Bounds:
    """A gain or an offset is made up for only if the log leaves no doubt of it."""
    samples = whole.only(blocks.lively(allowed, FITTED))
    usable.check_servo(samples, servo, car)
    loop, limits = servo.loop, car.linkage
    gain = round(loop.gain, 3) if abs(loop.gain - 1) > 1.5 * loop.gain_doubt else 1.0
    offset = round(servo.offset, 4) if abs(servo.offset) > 1.5 * servo.offset_doubt else 0.0
    car = car.with_linkage(Linkage(limits.right, limits.left, gain, offset))
    likely = Likely.of(servo, whole.only(allowed), car)
    bounds = Bounds(car, servo, age, likely)
    usable.check_speed_loop(samples, bounds.loop.loop)
    whole = replace(whole, askew=likely.askew)
    parts = blocks.lively(allowed, SEARCHED), blocks.pacing(allowed, _PACED)
    bounds.search(*map(whole.only, parts))
    return bounds


def _timed(
    car: KinematicVehicle,
    stated: KinematicVehicle,
    timing: Timing,
    age: float,
    margin: float,
    notes: list[str],
) -> KinematicVehicle:
    """With the odometry's period and delay, and the margin on the limits that had to be lowered."""
    period = timing.period + margin * (timing.period - timing.usual_period)
    delay = up(car.delay + age * (1 + TIME_SHARE * margin))
    if timing.age < 1e-6 and not timing.answers:
        delay = max(delay, stated.delay)
        notes.append(
            "The log does not show how old a sample is when it arrives. If that takes time, add it "
            "to odometry.delay."
        )
    limits = {}
    for name in ("acceleration", "braking"):
        if (value := getattr(car, name)) < (limit := getattr(stated, name)):
            limits[name] = max(down(value / (1 + margin / 2)), 0.01)
            notes.append(
                f"The log shows less than limits.{name}, {limit:g} m/s², which is lowered."
            )
    return car.changed(period=up(round(period, 6)), delay=delay, **limits)


def _told_by_twist(
    result: KinematicVehicle,
    widened: KinematicVehicle,
    timing: Timing,
    stops: Stops,
    notes: list[str],
) -> KinematicVehicle:
    """The fit left open whether a zero speed centres the wheels. The tracker must know."""
    centring = replace(widened, steers_at_rest=False)
    if steering_fits(prepare(timing, True, centring, stops)[0], centring):
        notes.append(
            "A Twist cannot steer at rest, so steering.at_rest is false: a zero speed is taken to "
            "centre the wheels, which the log does not contradict."
        )
        return replace(result, steers_at_rest=False)
    notes.append(
        "A zero speed does not centre the wheels, so no certificate covers this driver's Twist. "
        "The spec is for commands that hold a steering angle."
    )
    return result


def _checked(car: KinematicVehicle) -> KinematicVehicle:
    try:
        return read_kinematic(Fields(car.to_mapping(), ""))
    except InputError as error:
        raise Refusal(
            f"no spec of the kinematic model explains this log, as it needs {error}"
        ) from None
