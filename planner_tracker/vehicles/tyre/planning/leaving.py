"""Whether a vehicle that only goes forwards has the room to leave a pose."""

from __future__ import annotations

import math

import numpy as np
import shapely

from planner_tracker.motion.field import Field
from planner_tracker.motion.plan import Phase, Segment, ahead
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.world import World, footprint_corners


def room_to_leave(moves: Manoeuvres, world: World, root: np.ndarray) -> tuple[float, str]:
    """The clearance at the end of a run-up, and a clause on what it lacks for a stop, if any."""
    car, needed = moves.car, moves.stop_margin + moves.slack
    body = shapely.polygons(footprint_corners(ahead(root[:3], car.l_rear), car.footprint))
    room = min(float(world.distances(body, np.array([needed]))[0]), needed)
    if room == needed:
        return room, ""
    return room, (
        f"after its run-up the vehicle is {room:.2f} m from {world.describe_nearest(body[0])}, "
        f"and {needed - room:.2f} m of room is missing for a stop"
    )


def ways_on(moves: Manoeuvres, discs: np.ndarray) -> np.ndarray:
    """The discs (ways, poses, discs) along a run-up from the origin, and then along five arcs."""
    car, radius = moves.car, 1.1 * moves.turning_radius
    run_up = moves.departure(Segment(Phase.REST, 0.0, 0.0, 0.0, 0.0, 0.0))[-1].final().x
    straight = (
        run_up + car.min_speed * car.sample_time * car.max_turn_rate / car.max_turn_rate_step / 2
    )
    whole, length = straight + math.pi * radius, car.footprint.front + car.footprint.rear
    along = np.linspace(0, whole, min(2 + int(1.5 * whole / length), 60))
    arc = np.maximum(along - straight, 0)
    turn = np.linspace(-1, 1, 5)[:, None] * arc / radius
    place = along - arc + chords(arc, 0 * turn, turn)
    return np.asarray(place[..., None] + np.exp(1j * turn)[..., None] * discs)


def blocked_share(
    field: Field, stop: np.ndarray, heading: np.ndarray, ways: np.ndarray, room: float
) -> np.ndarray:
    """How much is missing of the best of the `ways_on` from each stop, for discs of that radius."""
    probed = stop[:, None, None, None] + heading[:, None, None, None] * ways
    clear = field.distance(probed).min(axis=3) >= room
    return np.asarray(1 - np.logical_and.accumulate(clear, axis=2).mean(axis=2).max(axis=1))


def chords(length: np.ndarray, yaw: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """The displacement, as a complex number, along arcs that start at `yaw` and turn by `turn`."""
    return np.asarray(length * np.sinc(turn / (2 * np.pi)) * np.exp(1j * (yaw + turn / 2)))
