"""How far a recorded drive departs from the bicycle model, in the terms of a spec."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from planner_tracker.certificate import Vector
from planner_tracker.specs.tyre import Vehicle
from planner_tracker.vehicles.tyre.simulation.bicycle import Disturbance


class Columns(Protocol):
    """A Drive, a dict of arrays, or a CSV file read by `numpy.genfromtxt(names=True)`."""

    def __getitem__(self, column: str, /) -> Vector: ...


def mismatch(vehicle: Vehicle, log: Columns) -> Disturbance:
    """The size of each disturbance that makes the bicycle model reproduce a log.

    The log needs the columns t, yaw_rate, vx, vy, steering (the wheels' true angle) and
    acceleration (the command, held until the next row). Disturbances are averages from one row to
    the next, over the rows near the certified speeds. The front axle's unexplained force becomes
    the steering offset, and the rear axle's the yaw and lateral accelerations.
    """
    columns = np.array([log[name] for name in ("yaw_rate", "vx", "vy", "steering")], dtype=float)
    means = (columns[:, 1:] + columns[:, :-1]) / 2
    used = means[1] >= 0.9 * vehicle.min_speed
    if not used.any():
        raise ValueError(f"the log never reaches {vehicle.min_speed:g} m/s")
    r, vx, vy, angle = means[:, used]
    d_r, d_vx, d_vy, _ = np.diff(columns)[:, used] / np.diff(log["t"])[used]

    lf, lr = vehicle.l_front, vehicle.l_rear
    force, moment = vehicle.mass * (d_vy + r * vx), vehicle.yaw_inertia * d_r
    front = (force * lr + moment) / vehicle.wheelbase
    rear = (force * lf - moment) / vehicle.wheelbase
    rear_surplus = rear - vehicle.stiffness_rear * (lr * r - vy) / vx
    residuals = (
        rear_surplus * lr / vehicle.yaw_inertia,
        d_vx - r * vy - np.asarray(log["acceleration"])[:-1][used],
        rear_surplus / vehicle.mass,
        front / vehicle.stiffness_front - angle + (vy + lf * r) / vx,
    )
    return Disturbance(*(float(np.abs(values).max()) for values in residuals))
