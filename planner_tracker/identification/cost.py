"""An estimate of the bound that a synthesis will prove at the top speed. It proves nothing."""

from __future__ import annotations

import math

from planner_tracker.specs.kinematic import KEYS, KinematicVehicle

FIGURES = (
    *("slip.steering", "slip.sideways", "odometry.position", "odometry.yaw", "odometry.period"),
    *("odometry.delay", "steering.lag", "steering.dead_time", "steering.rate"),
)


def estimated_bound(car: KinematicVehicle) -> float:
    """Metres. Latencies and rate set how far ahead a law aims, which turns errors into offset.

    The constants are a fit to searches for real laws; benchmarks/identify_cost.py checks them.
    """
    speed = (1 + car.speed_error) * max(car.max_speed, car.reverse_speed)
    age, (quickest, slowest) = car.period + car.delay + car.steering_dead_time, car.steering_lag
    slew, wheelbase = speed / car.steering_rate, car.wheelbase
    ahead = math.sqrt(
        (speed * (5.32 * age + 3.49 * slowest - 0.43 * quickest)) ** 2
        + (9.69 * slew * car.steering_slip) ** 2
        + 18.3 * slew * wheelbase * (2 * car.yaw_jitter + car.sideways_slip)
        + (4.24 * slew * wheelbase * car.position_jitter) ** (2 / 3)
    )
    bound = 0.78 * ahead**2 / wheelbase * car.steering_slip + 3.7 * car.position_jitter
    return bound + ahead * (2.16 * car.yaw_jitter + 1.17 * car.sideways_slip)


def savings(car: KinematicVehicle) -> dict[str, float]:
    """For each figure, the share of the bound that it would save if twice as good; most first."""
    shares = {}
    for key in FIGURES:
        value = getattr(car, KEYS[key])
        if key == "steering.lag":
            value = (value[0] / 2, value[1] / 2)
        else:
            value *= 2 if key == "steering.rate" else 0.5
        shares[key] = 1 - estimated_bound(car.changed(**{KEYS[key]: value})) / estimated_bound(car)
    return dict(sorted(shares.items(), key=lambda item: -item[1]))
