"""The calibration drive on a simulated vehicle."""

from __future__ import annotations

import math

import numpy as np

from planner_tracker.identification.log import Log
from planner_tracker.identification.recipe import CalibrationDriver
from planner_tracker.vehicles.seam import Plant


def rehearse(driver: CalibrationDriver, plant: Plant, source: str = "simulation") -> Log:
    """Each command is logged when it is sent, so the plant's delay is for the fit to find."""
    odometry: list[tuple[float, ...]] = []
    commands, start = [], plant.time
    while not driver.finished:
        plant.advance(t := round(start + len(odometry) * plant.period, 9))
        x, y, yaw, _, speed, _ = plant.measure()
        steering, wanted = driver.step(t, x, y, yaw, speed)
        plant.apply(steering, wanted, t)
        odometry.append((t, t, x, y, math.remainder(yaw, math.tau), speed))
        commands.append((t, t, steering, wanted))
    return Log(source, np.array(odometry), np.array(commands))
