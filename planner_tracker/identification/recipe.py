"""The calibration drive: as a recipe for a person, and as a driver that keeps to a free area."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

from planner_tracker.errors import InputError, Refusal
from planner_tracker.specs.kinematic import KinematicVehicle

ROUNDS = 3
REACTION = 0.8
"""Seconds of delay, dead time and lag that the driver allows a vehicle that is yet unknown."""
_BRAKING = 0.8
"""The share of the stated braking on which it counts."""
_SLOWEST_TURN = 12.0
"""Seconds for which the room must last while the wheels turn: twice a slow servo's lock to lock."""
_PATIENCE = 80.0
"""Beats in which the vehicle must have turned back to the middle."""


class Move(NamedTuple):
    """Commands that are held for so many beats."""

    beats: float
    steering: float
    """A share of what the lock and the lateral acceleration allow."""
    speed: float
    """A share of the limit, forwards or in reverse."""


def _slalom(speed: float, side: float, *shares: float) -> list[Move]:
    return [Move(0.8, side * share * (-1) ** k, speed) for k, share in enumerate(shares)]


def moves(car: KinematicVehicle) -> Iterator[Move]:
    """Each round has every manoeuvre, so that any part of the log can check the rest."""
    lock = _turning_speed(car) / car.max_speed
    yield Move(3.0, 0.0, 0.0)
    for k in range(ROUNDS):
        side = (-1.0) ** k
        yield from (Move(1.5, side, 0.0), Move(2.0, side, lock), Move(3.0, -side, lock))
        yield from (*_slalom(0.3, side, 0.3, 0.3, 0.7), Move(2.5, -side, 0.12))
        yield from (*_slalom(0.6, side, 0.3, 0.5, 1.0), Move(2.0, -side, 0.6))
        yield Move(1.0, 0.0, 0.6)
        yield Move(math.inf, 0.0, 0.6)  # To the area's edge, for the longest run.
        yield Move(car.max_speed / car.acceleration / beat(car), 0.0, 1.0)
        yield from (*_slalom(1.0, side, 0.5, 0.5, 1.0, 1.0), Move(1.5, 0.0, 1.0))
        yield Move(car.max_speed / car.braking / beat(car) + 1.5, 0.0, 0.0)
        if car.reverse_speed:
            yield from (Move(1.5, 0.0, -1.0), *_slalom(-1.0, side, 0.5, 1.0))
            yield from (Move(1.5, side, -0.4), Move(1.5, 0.0, 0.0))
    yield Move(4.0, 0.0, 0.0)


def beat(car: KinematicVehicle) -> float:
    """Seconds. Larger vehicles are slower to answer."""
    return min(max(1.5 * car.wheelbase**0.4, 1.0), 2.5)


def _stop(car: KinematicVehicle, speed: float) -> float:
    return speed * REACTION + speed**2 / (2 * _BRAKING * car.braking)


def _turning_speed(car: KinematicVehicle) -> float:
    return min(0.3 * car.max_speed, math.sqrt(car.lateral_acceleration * car.turning_radius))


def _run_in(car: KinematicVehicle) -> float:
    """Metres for which a slow steering may still point the wrong way."""
    return 1.2 * beat(car) * _turning_speed(car)


def least_side(car: KinematicVehicle) -> float:
    """Metres: the least length and width of an area to turn in."""
    turn = 2.6 * car.turning_radius + _run_in(car) / 2
    return 2 * (turn + car.body_radius + _stop(car, _turning_speed(car)))


def full_area(car: KinematicVehicle) -> tuple[int, int]:
    """Metres of length and width in which the drive reaches the top speed."""
    width = max(1.3 * least_side(car), 2 * car.body_radius + 3.5 * _stop(car, car.max_speed))
    return math.ceil(width + car.max_speed * (car.max_speed / car.acceleration + 4)), math.ceil(
        width
    )


def recipe(car: KinematicVehicle) -> str:
    """What to do by hand."""
    top, lateral = car.max_speed, car.lateral_acceleration
    lock = _turning_speed(car)
    fast = min(math.atan(lateral * car.wheelbase / top**2), car.max_steering)
    length, width = full_area(car)
    steps = [
        "Stand still for 5 s. Turn the wheels to full lock while standing, and then drive off.",
        f"At {lock:.2g} m/s, hold full lock for 3 s to each side, with a sharp change between. "
        f"Hold it at a crawl of {0.12 * top:.2g} m/s too.",
        f"At {0.3 * top:.2g} and {0.6 * top:.2g} m/s, steer left and right in sharp steps, small "
        "and large, and hold each for a second or two. Hold the tightest turn allowed for 3 s.",
        f"At {top:g} m/s, do the same with up to {fast:.2g} rad, and then drive straight.",
        f"From {top:g} m/s, command a speed of zero at once. Stand for 3 s.",
        *[f"Reverse at {car.reverse_speed:g} m/s, steer to both sides, and stop."]
        * bool(car.reverse_speed),
    ]
    return "\n".join(
        [
            f"The calibration drive for {car.name} needs about {length} m by {width} m, on the "
            "ground and with the load that it will have.",
            "Record the odometry that the tracker will get, and the commands:",
            "  ros2 bag record --topics /odom /drive",
            f"Do this {ROUNDS} times, and never corner at more than {lateral:g} m/s²:",
            *(f"  {number}. {step}" for number, step in enumerate(steps, 1)),
            "Then: planner-tracker identify SPEC BAG -o NEW_SPEC",
        ]
    )


class CalibrationDriver:
    """Drives `moves` in a rectangle. The vehicle starts at its middle, and points along it.

    Nothing here is proved. The speed is kept so low that a stop in any direction ends inside, if
    the vehicle reacts within REACTION seconds and brakes nearly as its spec says.
    """

    def __init__(self, car: KinematicVehicle, length: float, width: float) -> None:
        if not least_side(car) <= min(length, width) <= max(length, width) < math.inf:
            raise InputError(
                f"area: {car.name} needs at least {math.ceil(10 * least_side(car)) / 10:g} m each "
                "way to turn, and {} m by {} m for its top speed".format(*full_area(car))
            )
        self._car, self._beat = car, beat(car)
        self._halves = length / 2 - car.body_radius, width / 2 - car.body_radius
        self._moves = moves(car)
        self._move: Move | None = next(self._moves)
        self._start: tuple[complex, float] | None = None
        self._stamp = self._held = self._turning = self._side = self._steering = 0.0
        self._direction, self._yaw, self._stretch, self._lock = 1.0, 0.0, 0.0, 0.0

    @property
    def finished(self) -> bool:
        return self._move is None

    def step(self, t: float, x: float, y: float, yaw: float, speed: float) -> tuple[float, float]:
        """The steering and the speed. Raises Refusal if the drive must end; send a zero speed."""
        if not math.isfinite(t + x + y + yaw + speed):
            raise Refusal("the odometry is not finite")
        if self._start is None:
            self._start, self._stamp, self._yaw = (complex(x, y), yaw), t, yaw
        origin, turned = self._start
        place = (complex(x, y) - origin) * complex(math.cos(turned), -math.sin(turned))
        heading = complex(math.cos(yaw - turned), math.sin(yaw - turned))
        beats, self._stamp = min(max(t - self._stamp, 0.0), 0.5) / self._beat, t
        if self._move is None:
            return self._steering, 0.0
        car, (_, share, pace) = self._car, self._move
        if self._room(place) < 0:
            raise Refusal("the vehicle has reached the edge of the area")
        self._feel_turn(yaw, speed * beats * self._beat)
        self._direction = math.copysign(1.0, pace or self._direction)
        self._choose_side(place, heading * self._direction, abs(speed), bool(pace))
        if self._side:
            share = self._side * self._direction
            limit = car.max_speed if pace > 0 else car.reverse_speed
            careful = _turning_speed(car)
            if self._lock * share <= 0.4:  # The wheels are still on their way.
                careful = min(max(self._room(place) / _SLOWEST_TURN, careful / 16), careful / 4)
            pace = math.copysign(min(abs(pace), careful / limit), pace)
            self._turning += beats
        else:
            self._held += beats
        if self._turning > _PATIENCE or (self._held > 5 * _PATIENCE):
            raise Refusal("the vehicle does not drive or turn as it is told")
        if self._held >= self._move.beats:
            self._move, self._held = next(self._moves, None), 0.0
        braking = _BRAKING * car.braking
        safe = math.sqrt((braking * REACTION) ** 2 + 2 * braking * self._room(place))
        wanted = abs(pace) * (car.max_speed if pace > 0 else car.reverse_speed)
        wanted = min(wanted, safe - braking * REACTION)
        fastest = max(wanted, abs(speed) / 1.1, 1e-3)
        most = math.atan(car.lateral_acceleration * car.wheelbase / fastest**2)
        lock = car.linkage.left if share > 0 else -car.linkage.right
        self._steering = share * min(most, lock)
        return self._steering, math.copysign(wanted, pace) if wanted else 0.0

    def _room(self, place: complex) -> float:
        return min(self._halves[0] - abs(place.real), self._halves[1] - abs(place.imag))

    def _feel_turn(self, yaw: float, metres: float) -> None:
        """The share of full lock, from the yaw over a short stretch."""
        self._stretch += metres
        if abs(self._stretch) > 0.12 * self._car.turning_radius:
            turned = math.remainder(yaw - self._yaw, math.tau)
            self._lock = turned / self._stretch * self._car.turning_radius
            self._yaw, self._stretch = yaw, 0.0

    def _choose_side(self, place: complex, way: complex, speed: float, driving: bool) -> None:
        """Turn back while a circle at full lock still fits, until the middle lies ahead."""
        car, radius = self._car, 1.25 * self._car.turning_radius
        facing = math.cos(cmath.phase(-place * way.conjugate()))
        # A middle that lies inside the turning circle never comes to lie straight ahead.
        enough = 0.93 if abs(place) > 2.2 * radius else -0.1
        if not driving or (self._side and facing >= enough):
            if self._side and self._move and self._move.beats == math.inf:
                self._move = self._move._replace(beats=0.0)
            self._side = self._turning = 0.0
        elif not self._side and facing < enough - 0.15:
            sides = {side: place + side * 1j * way * radius for side in (1.0, -1.0)}
            ahead = way * (_stop(car, speed) + 0.3 * speed * self._beat + _run_in(car))
            room = max(self._room(centre + ahead) for centre in sides.values())
            if room < radius + _stop(car, 0.15 * car.max_speed):
                self._side = min(sides, key=lambda side: abs(sides[side]))
                if self._room(sides[-self._side]) > self._room(sides[self._side]) + radius / 2:
                    self._side = -self._side
