"""An estimate of the bound that a synthesis will prove at the top speed. It proves nothing."""

from __future__ import annotations

import math
from dataclasses import replace

from planner_tracker.specs.kinematic import KEYS, KinematicVehicle

FIGURES = (
    *("slip.steering", "slip.sideways", "odometry.position", "odometry.yaw", "odometry.period"),
    *("odometry.delay", "steering.lag", "steering.dead_time", "steering.rate"),
)


def estimated_bound(car: KinematicVehicle) -> float:
    """Metres. The latencies set how far ahead a law can aim, and that turns errors into offset.

    The constants are a fit to searches for real laws; benchmarks/identify_cost.py checks them.
    """
    speed = (1 + car.speed_error) * max(car.max_speed, car.reverse_speed)
    age, (quickest, slowest) = car.period + car.delay + car.steering_dead_time, car.steering_lag
    ahead = speed * (4.95 * age + 3.88 * slowest - 0.41 * quickest)
    angles = 2 * car.yaw_jitter + car.sideways_slip + 1.4 * car.position_jitter / ahead
    steering = car.steering_slip + car.wheelbase / ahead * angles
    ahead = math.hypot(ahead, 8.37 * speed * steering / car.steering_rate)
    bound = 0.78 * ahead**2 / car.wheelbase * car.steering_slip + 3.67 * car.position_jitter
    return bound + ahead * (2.43 * car.yaw_jitter + 1.31 * car.sideways_slip)


def savings(car: KinematicVehicle) -> dict[str, float]:
    """For each figure, the share of the bound that it would save if twice as good; most first."""
    shares = {}
    for key in FIGURES:
        value = getattr(car, KEYS[key])
        if key == "steering.lag":
            value = (value[0] / 2, value[1] / 2)
        else:
            value *= 2 if key == "steering.rate" else 0.5
        shares[key] = 1 - estimated_bound(replace(car, **{KEYS[key]: value})) / estimated_bound(car)
    return dict(sorted(shares.items(), key=lambda item: -item[1]))
