"""Which simulated vehicle `--plant` names, for the kinematic model."""

from __future__ import annotations

from collections.abc import Sequence

from planner_tracker.motion.effects import Effects
from planner_tracker.specs.kinematic import KinematicVehicle
from planner_tracker.vehicles.kinematic.simulation.plant import KinematicPlant
from planner_tracker.vehicles.seam import Plant


def plant_for(
    car: KinematicVehicle, start: Sequence[float], time: float, effects: Effects | None
) -> Plant:
    if effects and effects.model == "mujoco":
        from planner_tracker.vehicles.kinematic.simulation.physics import PhysicsPlant

        return PhysicsPlant(car, start, time, effects)
    return KinematicPlant(car, start, time, effects)
