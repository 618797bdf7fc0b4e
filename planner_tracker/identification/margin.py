"""From the figures that just explain a log to those that the next drive should keep to."""

from __future__ import annotations

import math

from planner_tracker.identification.cost import estimated_bound
from planner_tracker.identification.likely import Likely
from planner_tracker.identification.nominal import LEAST_LAG
from planner_tracker.rounding import down, up
from planner_tracker.specs.kinematic import GROWTHS, KinematicVehicle

TIME_SHARE = 0.4
"""Of the margin, for the times that the bound grows with as their square."""
_LIKELY_SHARE = 0.25
"""For a slip that the noise suggests: that is an estimate of the extreme already."""
_SPEED_SHARE = 2.0
"""For the speed loop, where it costs little bound."""
_BOUND_SHARE = 1.25
"""For the estimated bound, in which the margins of all figures multiply."""
_EASED = (1.0, 0.85, 0.7, 0.55, 0.4, 0.25)


def widened(car: KinematicVehicle, margin: float, likely: Likely) -> KinematicVehicle:
    """With the margin, and in three digits. Each range holds the one before.

    Slip, lag and rate multiply in the bound, and with them their margins. Those are eased until the
    bound has about the margin that was asked for.
    """
    most = (1 + _BOUND_SHARE * margin) * estimated_bound(_with(car, 0.0, 0.0, likely))
    trials = [_with(car, margin, share * margin, likely) for share in _EASED]
    return next((trial for trial in trials if estimated_bound(trial) <= most), trials[-1])


def _with(car: KinematicVehicle, margin: float, eased: float, likely: Likely) -> KinematicVehicle:
    size, time, speed = 1 + margin, 1 + TIME_SHARE * eased, 1 + _SPEED_SHARE * margin
    early = math.floor(1e3 * car.steering_dead_time / time) / 1e3
    delay = up((car.steering_dead_time + car.delay) * time - early)
    latest = (car.speed_dead_time + car.delay) * size
    slips = ("sideways_slip", "steering_slip", *GROWTHS.values())
    wider = car.changed(**{name: getattr(car, name) * (1 + eased) for name in slips})
    wider = likely.raised(wider, 1 + _LIKELY_SHARE * eased, car)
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
        speed_error=up(car.speed_error * (1 + _SPEED_SHARE * eased)),
        speed_jitter=up(car.speed_jitter * speed),
        position_jitter=up(car.position_jitter * size),
        yaw_jitter=up(car.yaw_jitter * size),
        **{name: up(getattr(wider, name)) for name in slips},
    )
