"""An estimate of the bound that a synthesis will prove at the top speed. It proves nothing."""

from __future__ import annotations

import math

from planner_tracker.specs.kinematic import FIELDS, GROWTHS, KinematicVehicle

FIGURES = (
    *("slip.steering", "slip.sideways", "odometry.position", "odometry.yaw", "odometry.period"),
    *("odometry.delay", "steering.lag", "steering.dead_time", "steering.rate"),
)


def usual_tangent(car: KinematicVehicle) -> float:
    """That at which a slip's growth counts: between the top speed's turns and the slower tiers'."""
    return 0.3 * math.tan(car.max_steering)


def estimated_bound(car: KinematicVehicle) -> float:
    """Metres. Latencies and rate set how far ahead a law aims, which turns errors into offset.

    The constants are a fit to searches for real laws; benchmarks/identify_cost.py checks them.
    """
    speed = (1 + car.speed_error) * max(car.max_speed, car.reverse_speed)
    age, (quickest, slowest) = car.period + car.delay + car.steering_dead_time, car.steering_lag
    slew, wheelbase = speed / car.steering_rate, car.wheelbase
    sideways, turning = car.slips(usual_tangent(car))
    ahead = math.sqrt(
        (speed * (5.32 * age + 3.49 * slowest - 0.43 * quickest)) ** 2
        + (9.69 * slew * turning) ** 2
        + 18.3 * slew * wheelbase * (2 * car.yaw_jitter + sideways)
        + (4.24 * slew * wheelbase * car.position_jitter) ** (2 / 3)
    )
    bound = 0.73 * ahead**2 / wheelbase * turning + 3.9 * car.position_jitter
    bound += ahead * (1.89 * car.yaw_jitter + 1.06 * sideways)
    # Wheels that may follow within a fraction of the latency pass all of its effect on.
    return bound * (1 + 0.023 * max(age / quickest - 4, 0.0))


def savings(car: KinematicVehicle) -> dict[str, float]:
    """For each figure, the share of the bound that it would save if twice as good; most first."""
    shares = {}
    for key in (*FIGURES, *(key for key, field in GROWTHS.items() if getattr(car, field))):
        value = getattr(car, FIELDS[key])
        if key == "steering.lag":
            value = (value[0] / 2, value[1] / 2)
        else:
            value *= 2 if key == "steering.rate" else 0.5
        shares[key] = 1 - estimated_bound(car.changed(**{FIELDS[key]: value})) / estimated_bound(
            car
        )
    return dict(sorted(shares.items(), key=lambda item: -item[1]))
