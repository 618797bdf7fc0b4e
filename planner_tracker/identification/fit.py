"""From a log and a vehicle's geometry and limits to all of its figures."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from planner_tracker.errors import InputError, Refusal
from planner_tracker.identification import usable
from planner_tracker.identification.bounds import Bounds
from planner_tracker.identification.coverage import Coverage
from planner_tracker.identification.evidence import Track, needs, steering_fits
from planner_tracker.identification.log import Log
from planner_tracker.identification.nominal import LEAST_LAG, Loop, ServoFit
from planner_tracker.identification.rounding import down, up
from planner_tracker.identification.samples import NO_STOPS, Samples, Stops, prepare
from planner_tracker.identification.timing import Timing, align
from planner_tracker.reading.fields import Fields
from planner_tracker.specs.kinematic import KEYS, KinematicVehicle, read_kinematic
from planner_tracker.specs.linkage import Linkage

SEARCHED = 100.0
"""Seconds of a longer log on which times and rates are searched. The sizes come from all of it."""
_BLOCK = 7.0
"""Seconds of motion. Every third such block is held out."""
_BLUR = 0.5
"""Of the position's jitter; see `Samples.blur`. With none, curves would count it again as slip."""
_TIME_SHARE = 0.4
"""Of the margin, for the times that the bound grows with as their square."""
_BRIEF = 0.6
"""Seconds. At the top speed, a slip that lasts no longer may hide in the jitter. The margin is on
that slip too, as the next drive may hold it for longer."""
_SPEED_SHARE = 2.0
"""Of the margin, for the speed loop, where it costs next to no bound."""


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
    blocks = (np.cumsum(samples.span * samples.moving) / _block(samples)).astype(int)
    held_out = blocks % 3 == 1
    searched = samples.only(_liveliest(samples, blocks, ~held_out, car))
    servo = ServoFit(searched, car)
    stops = servo.stops() if servo.loop.gain > 0 else NO_STOPS
    if stops != NO_STOPS:
        stops, car = (-down(-stops[0]), down(stops[1])), _within_stops(car, stops, notes)
        samples = prepare(timing, log.turn_rates, car, stops)[0]
        searched = samples.only(_liveliest(samples, blocks, ~held_out, car))
        servo = ServoFit(searched, car)
    blur = _BLUR * Track(samples).position_jitter(np.zeros_like(held_out))
    samples, searched = replace(samples, blur=blur), replace(searched, blur=blur)
    age = timing.age + options.reaction * (not timing.answers)
    bounds = _search(searched, car, servo, age)
    fitted = bounds.explain(samples.only(~held_out))
    promised = _widened(fitted, options.margin)
    needed = needs(samples.only(held_out), promised, bounds.fastest)
    shares = {key: value / getattr(promised, KEYS[key]) for key, value in needed.items()}
    if max(shares.values()) > 1:
        searched = samples.only(_liveliest(samples, blocks, samples.linked, car))
        servo = ServoFit(searched, car)
        bounds = _search(searched, car, servo, age)
    least = bounds.explain(samples)
    result = _widened(least, options.margin)
    for field in (KEYS[key] for key, share in shares.items() if share > 1):
        # What a third of the log added to the rest, the next drive may add again.
        again = 2 * getattr(least, field) - getattr(fitted, field)
        result = result.changed(**{field: max(up(again), getattr(result, field))})
    result = _timed(result, stated, timing, age, options.margin, notes)
    notes += usable.lever_note(samples, car)
    if log.turn_rates and car.steers_at_rest:
        result = _told_by_twist(result, _widened(least, options.margin), timing, stops, notes)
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


def _block(samples: Samples) -> float:
    return min(_BLOCK, samples.seconds(samples.moving) / 4)


def _liveliest(
    samples: Samples, blocks: np.ndarray, allowed: np.ndarray, car: KinematicVehicle
) -> np.ndarray:
    """The allowed blocks in which the commands change most, without their long rests."""
    t = samples.t
    active = allowed & (np.interp(t + 3, t, np.cumsum(~samples.resting)) > np.interp(
        t - 3, t, np.cumsum(~samples.resting)
    ))  # fmt: skip
    if samples.seconds(active) <= SEARCHED:
        return active
    lengths, chosen = np.bincount(blocks, samples.span * active), np.zeros(blocks[-1] + 1, bool)
    steered = samples.gentle & samples.steering_known & samples.moving
    for command, used, share in (
        (samples.speed_command, samples.obeying & samples.speed_known, 0.35),
        (samples.steering_command, steered, 1.0),
    ):
        changes = np.square(command.likely.at(t) - command.likely.at(t - 0.3)) * used * active
        for block in np.argsort(-np.bincount(blocks, changes), kind="stable"):
            if lengths[chosen].sum() >= share * SEARCHED:
                break
            chosen[block] = True
    return active & chosen[blocks]


def _search(samples: Samples, car: KinematicVehicle, servo: ServoFit, age: float) -> Bounds:
    """A gain or an offset is made up for only if the log leaves no doubt of it."""
    usable.check_servo(samples, servo, car)
    loop, limits = servo.loop, car.linkage
    gain = round(loop.gain, 3) if abs(loop.gain - 1) > 1.5 * loop.gain_doubt else 1.0
    offset = round(servo.offset, 4) if abs(servo.offset) > 1.5 * servo.offset_doubt else 0.0
    car = car.with_linkage(Linkage(limits.right, limits.left, gain, offset))
    bounds = Bounds(samples, car, servo, age)
    usable.check_speed_loop(samples, bounds.loop.loop)
    bounds.search(samples)
    return bounds


def _widened(car: KinematicVehicle, margin: float) -> KinematicVehicle:
    """With the margin, and in three digits. Each range holds the one before."""
    size, time, speed = 1 + margin, 1 + _TIME_SHARE * margin, 1 + _SPEED_SHARE * margin
    early = math.floor(1e3 * car.steering_dead_time / time) / 1e3
    delay = up((car.steering_dead_time + car.delay) * time - early)
    latest = (car.speed_dead_time + car.delay) * size

    def slip(seen: float, jitter: float) -> float:
        hidden = 2 * jitter / (_BRIEF * max(car.max_speed, car.reverse_speed))
        return up(seen * size + margin * min(hidden, seen))

    return car.changed(
        steering_lag=(
            down(max(car.steering_lag[0] / size, LEAST_LAG)),
            up(car.steering_lag[1] * time),
        ),
        steering_rate=down(car.steering_rate / time),
        steering_dead_time=early,
        delay=delay,
        speed_lag=(down(max(car.speed_lag[0] / speed, LEAST_LAG)), up(car.speed_lag[1] * speed)),
        speed_dead_time=up(max(latest - delay, 0.0)),
        speed_error=up(car.speed_error * speed),
        speed_jitter=up(car.speed_jitter * speed),
        position_jitter=up(car.position_jitter * size),
        yaw_jitter=up(car.yaw_jitter * size),
        sideways_slip=slip(car.sideways_slip, car.position_jitter),
        steering_slip=slip(car.steering_slip, car.yaw_jitter * car.wheelbase),
    )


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
    delay = up(car.delay + age * (1 + _TIME_SHARE * margin))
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
