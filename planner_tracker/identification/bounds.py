"""Among the figures that explain a log, those that promise a tight certificate.

Every range holds the best fit and its doubt, and every jitter what no slip can explain. Without
those floors, the search would hide one effect in another that happens to be cheaper.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from planner_tracker.certificate.stopping import Brakes
from planner_tracker.identification.cost import estimated_bound
from planner_tracker.identification.evidence import Speed, Steering, Track
from planner_tracker.identification.likely import Likely
from planner_tracker.identification.nominal import LEAST_LAG, MOST_RATE, ServoFit
from planner_tracker.identification.samples import Samples
from planner_tracker.identification.search import descend
from planner_tracker.identification.slips import LEAST, Slip
from planner_tracker.specs.kinematic import GROWTHS, KinematicVehicle
from planner_tracker.specs.linkage import GAINS

FLOORS = {
    "position_jitter": 3e-4,
    "yaw_jitter": 2e-4,
    "speed_jitter": 2e-3,
    "sideways_slip": LEAST,
    "steering_slip": LEAST,
    "speed_error": 5e-3,
}
"""No log shows less, since its steps are not infinitely fine."""
_UNGROWN = dict.fromkeys(GROWTHS.values(), 0.0)
_LADDER = (1.0, 1.05, 1.12, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0, 25.0)
_LAG_RANGE = 3.0
"""The longest lag over the least, unless the log needs more. Behind a slow rate limit a fit cannot
tell a short lag from none, and a proof for none is far wider."""
_SLACK = 1.15
"""On the jitter, when a slip's growth is chosen. The least jitter leaves one pair of samples to the
slip, and that may lie in a turn by chance."""
_ROUNDS = 3
_FINE = 0.002
"""Metres or radians of jitter that are next to nothing, however exact the log is."""
_JITTER_PRICE = 0.25
"""On each jitter, beside its bound. A slip that was brief in the log may last in the next drive,
so it passes for jitter only where that saves much."""
_WIDTH_PRICE = 0.004
"""A range is widened only if the log gives a reason."""
_EARLY_PRICE = 0.02
"""A dead time that may be shorter becomes delay, which lengthens every stop."""
_CLEARLY = 0.75
"""Of the slip. A smaller saving may be chance, and would leave the true gain as more slip."""
_SYSTEMATIC = 2.0
"""Times the slip that the noise suggests. More is no chance, so any saving counts."""
_FLOOR_SHARE = 0.88
"""Of the likely slips: less need than this saves nothing, once both have their margins."""
_KEPT = 0.85
"""Of a stated acceleration or braking: a best fit above this does not contradict it."""


class Bounds:
    """`explain` gives figures that explain samples with no margin, in the terms of `evidence`.

    `age` is the delay that a tracker will add to what the log shows.
    """

    def __init__(self, car: KinematicVehicle, servo: ServoFit, age: float, likely: Likely) -> None:
        self._servo, self._age, self.loop = servo, age, servo.speed
        self.likely = likely
        self.fastest = math.inf
        self._widths: tuple[float, ...] = (0.0,) * 5
        self.car = car

    def cost(self, car: KinematicVehicle) -> float:
        jitter = math.log((car.position_jitter + _FINE) * (car.yaw_jitter + _FINE))
        car = self.likely.raised(car, _FLOOR_SHARE)
        bound = estimated_bound(replace(car, delay=car.delay + self._age))
        return math.log(bound) + _JITTER_PRICE * jitter

    def search(self, samples: Samples, pacing: Samples) -> None:
        """Choose the times and the rates; those of the speed loop on `pacing`."""
        track = Track(samples)
        car = self._servo_of(self.car.changed(**FLOORS, **_UNGROWN), (0.0,) * 5)[0]
        still = Speed(samples, self._loop_of(car, (2.0,) * 6)).still
        position = max(track.position_jitter(still), car.position_jitter)
        car = self._turned(samples, car, math.inf, position)
        car = self._placed(samples, track, self._grown(samples, track, car), position, still)
        car = self._grown(samples, track, self._centred(samples, self._steered(samples, car)))

        def speed_cost(widths: tuple[float, ...]) -> float:
            trial = self._paced(pacing, self._loop_of(car, widths))
            return self._stop_cost(trial) + _WIDTH_PRICE * sum(widths)

        self.car = self._loop_of(car, descend(speed_cost, 6))

    def adapt(
        self, samples: Samples, position: float, worst: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        """Move the servo's ranges for all samples, so that no size must explain what they can.

        `position` is the jitter that most of the log needs. `worst` picks the samples to search on,
        from a residual. More are added for as long as the others need clearly more.
        """
        self.car = replace(self.car, position_jitter=position)
        chosen = np.zeros(len(samples.t), bool)
        for _ in range(_ROUNDS):
            car, steering = self.car, Steering(samples, self.car, self.fastest)
            room = car.yaw_jitter + steering.room(position)
            slip = max(steering.tube.least_slip(room), LEAST)
            if chosen.any() and self.cost(replace(car, steering_slip=slip)) < self.cost(car) + 0.04:
                break
            chosen |= worst(steering.tube.usage(car.steering_slip, room))
            self.car = self._steered(part := samples.only(chosen), car)
            if self.car.steering_slip > _SYSTEMATIC * self.likely.steering_slip:
                self.car = self._centred(part, self.car, 1.0)

    def _steered(self, samples: Samples, car: KinematicVehicle) -> KinematicVehicle:
        """With the servo's best ranges. A second search may begin where the first has ended."""

        def cost(widths: tuple[float, ...]) -> float:
            trial = self._turned(samples, *self._servo_of(car, widths), car.position_jitter)
            return self.cost(trial) + _WIDTH_PRICE * sum(widths) + _EARLY_PRICE * widths[2]

        delays = ((0.5, 0.5, width, width, 0.5) for width in (1.0, 2.0, 3.0))
        self._widths = descend(cost, 5, [self._widths, *delays], trades=((0, 2), (1, 3)))
        car, self.fastest = self._servo_of(car, self._widths)
        return self._turned(samples, car, self.fastest, car.position_jitter)

    def explain(self, samples: Samples) -> KinematicVehicle:
        """With the sizes that these samples need, which may be more than those searched on."""
        track, car = Track(samples), self.car
        still = Speed(samples, car).still
        position = max(track.position_jitter(still), FLOORS["position_jitter"])
        if car.sideways_growth or car.steering_growth:
            car = self._grown(samples, track, replace(car, position_jitter=position))
        car = self._placed(samples, track, car, position, still)
        best = self._paced(samples, car)
        for factor in _LADDER[2:7]:
            quickest, slowest = car.speed_lag
            lag = max(quickest / factor, LEAST_LAG), slowest * math.sqrt(factor)
            error = factor * car.speed_error
            wider = self._paced(samples, replace(car, speed_lag=lag, speed_error=error))
            if self._stop_cost(wider) >= self._stop_cost(best):
                break
            best = wider
        slip = max(track.sideways_slip(best.position_jitter, self._swing(samples, best)), LEAST)
        best = replace(best, sideways_slip=slip)
        return self._turned(samples, best, self.fastest, best.position_jitter)

    def _grown(self, samples: Samples, track: Track, car: KinematicVehicle) -> KinematicVehicle:
        """With the growth of each slip that is clearly larger in tight turns."""
        steering, position = Steering(samples, car, self.fastest), _SLACK * car.position_jitter
        room = _SLACK * max(steering.least_jitter(position), car.yaw_jitter)
        room += steering.room(position)
        sideways = Slip(track.sideways, position * samples.reach, steering.tangent)
        turning = Slip(steering.bare, room, steering.tangent)
        floors = self.likely.floors(
            car.changed(sideways_slip=LEAST, steering_slip=LEAST, **_UNGROWN)
        )
        first, second = (
            slip.growth(samples, car, floor)
            for slip, floor in zip((sideways, turning), floors, strict=True)
        )
        car = replace(car, sideways_growth=first, sideways_slip=sideways.least(first))
        return replace(car, steering_growth=second, steering_slip=turning.least(second))

    def _swing(self, samples: Samples, car: KinematicVehicle) -> np.ndarray | float:
        """The sideways slip that its growth allows in each interval."""
        growth = car.sideways_growth
        return growth * Steering(samples, car, self.fastest).tangent if growth else 0.0

    def _centred(
        self, samples: Samples, car: KinematicVehicle, clearly: float = _CLEARLY
    ) -> KinematicVehicle:
        """A linkage that is not linear needs less slip with another gain than the best fit's."""

        def with_gain(gain: float) -> KinematicVehicle:
            trial = car.with_linkage(replace(car.linkage, gain=round(gain, 3)))
            return self._turned(samples, trial, self.fastest, car.position_jitter)

        best = first = with_gain(car.linkage.gain)
        for share in (0.5, -0.5, 0.25, -0.25, 0.12, -0.12):
            gain = best.linkage.gain + share * first.steering_slip / car.max_steering
            best = min(best, with_gain(min(max(gain, GAINS[0]), GAINS[1])), key=self.cost)
        return best if best.steering_slip < clearly * first.steering_slip else car

    def _servo_of(
        self, car: KinematicVehicle, widths: tuple[float, ...]
    ) -> tuple[KinematicVehicle, float]:
        """The servo's ranges, each so many units wider than the best fit; and its highest rate."""
        servo, loop, likely = self._servo, self._servo.loop, self.likely
        quicker, slower, earlier, later, rates = widths
        unit = 0.08 * (loop.lag + loop.dead_time) + 0.001
        early = max(loop.dead_time - earlier * unit, 0.0)
        late = loop.dead_time + loop.dead_time_doubt + later * unit
        longer = max(loop.response_doubt - loop.dead_time_doubt, likely.lag)
        slowest = loop.lag + longer + slower * unit
        quickest = max(loop.lag - max(loop.dead_time_doubt, likely.lag), slowest / _LAG_RANGE)
        quickest = max(quickest / 1.2**quicker, LEAST_LAG)
        rate = min(car.linkage.gain * servo.shown_rate / 1.05**rates, MOST_RATE)
        changes = {"steering_dead_time": early, "delay": late - early, "steering_rate": rate}
        fastest = car.linkage.gain * servo.rate * 1.05 ** (1 + rates)
        return car.changed(steering_lag=(quickest, slowest), **changes), fastest

    def _loop_of(self, car: KinematicVehicle, widths: tuple[float, ...]) -> KinematicVehicle:
        fit, loop = self.loop, self.loop.loop
        quicker, slower, later, error, gaining, braking = widths
        late = loop.dead_time + loop.dead_time_doubt + later * 0.02
        slowest = (loop.lag + max(loop.response_doubt - loop.dead_time_doubt, 0.0)) * 1.15**slower

        def limit(stated: float, fitted: float, width: float) -> float:
            return stated if fitted >= _KEPT * stated else max(fitted / 1.07**width, 0.01)

        return replace(
            car,
            speed_lag=(max(loop.lag / 1.6**quicker, LEAST_LAG), slowest),
            speed_dead_time=max(late - car.delay, 0.0),
            speed_error=abs(loop.gain - 1)
            + loop.gain_doubt
            + FLOORS["speed_error"]
            + error * 0.015,
            acceleration=limit(self.car.acceleration, fit.acceleration, gaining),
            braking=limit(self.car.braking, fit.braking, braking),
        )

    def _stop_cost(self, car: KinematicVehicle) -> float:
        """The speed's jitter costs no bound, so it has a price that keeps it from hiding lag."""
        stop = Brakes.of(car).distance((1 + car.speed_error) * car.max_speed)
        jitter = car.speed_jitter + 0.01 * car.max_speed
        return 3 * self.cost(car) + math.log(stop) + 1.5 * math.log(jitter)

    def _paced(self, samples: Samples, car: KinematicVehicle) -> KinematicVehicle:
        speed = Speed(samples, car)
        position = max(speed.position_jitter(), car.position_jitter)
        return replace(
            car, position_jitter=position, speed_jitter=max(speed.jitter, car.speed_jitter)
        )

    def _placed(
        self, samples: Samples, track: Track, car: KinematicVehicle, least: float, still: np.ndarray
    ) -> KinematicVehicle:
        """The best trade of the position's jitter against the sideways slip and the speed's."""

        def cost(car: KinematicVehicle) -> float:
            return self.cost(car) + _JITTER_PRICE * math.log(
                car.speed_jitter + 0.01 * car.max_speed
            )

        swing = self._swing(samples, car)

        def at(factor: float) -> KinematicVehicle:
            position = (least + _FINE) * factor - _FINE + 1e-8
            slip = max(track.sideways_slip(position, swing), LEAST)
            speed = max(track.speed_jitter(position, still), FLOORS["speed_jitter"])
            return replace(car, position_jitter=position, sideways_slip=slip, speed_jitter=speed)

        return _climb(at, cost)

    def _turned(
        self, samples: Samples, car: KinematicVehicle, fastest: float, position: float
    ) -> KinematicVehicle:
        """The best trade of the yaw's jitter against the steering's slip."""
        steering = Steering(samples, car, fastest)
        least = max(steering.least_jitter(position), FLOORS["yaw_jitter"], samples.askew)
        room = steering.room(position)

        def at(factor: float) -> KinematicVehicle:
            yaw = (least + _FINE) * factor - _FINE + 1e-8
            slip = max(steering.tube.least_slip(yaw + room), LEAST)
            return replace(car, position_jitter=position, yaw_jitter=yaw, steering_slip=slip)

        return _climb(at, self.cost)


def _climb(
    at: Callable[[float], KinematicVehicle], cost: Callable[[KinematicVehicle], float]
) -> KinematicVehicle:
    """The cheapest rung of the ladder. A slip may stay level for a rung, and then drop."""
    best, worse = at(_LADDER[0]), 0
    for trial in map(at, _LADDER[1:]):
        best, worse = (trial, 0) if cost(trial) <= cost(best) else (best, worse + 1)
        if worse == 2:
            break
    return best
