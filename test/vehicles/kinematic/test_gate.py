"""Each speed that the gate lets through keeps its promise, by exact geometry."""

import numpy as np
import pytest
import shapely

from planner_tracker.motion.path import Path, Piece
from planner_tracker.scenario import Pose
from planner_tracker.vehicles.kinematic.planning.gate import KinematicGate
from planner_tracker.vehicles.sight_seam import Clearing


def winding(certificate, random, direction):
    tiers, pieces, point = certificate.tiers, [], (0.0, 0.0, 0.0, 0.0)
    speeds = tuple(abs(tier.speed) * (tier.direction == direction) for tier in tiers)
    length, most = certificate.vehicle.wheelbase, max(tier.curvature for tier in tiers)
    for number in range(10):
        sharpness = (random.uniform(-most, most) - point[3]) / length
        pieces.append(Piece(number * length, length, *point, sharpness, speeds))
        point = pieces[-1].after(length, direction)
    return Path(tuple(pieces), "", 0.0, 1, direction, 9 * length)


@pytest.mark.parametrize("seed", range(16))
def test_every_speed_keeps_its_room(certificate, seed):
    car, random = certificate(("limo", "hunter_se")[seed % 2]), np.random.default_rng(seed)
    obstacle_speed, size = (0, 0.2, 0.2, 0.6)[seed // 4], car.vehicle.footprint.width
    path = winding(car, random, (1, -1)[seed // 2 % 2])
    x, y, yaw, _ = path.points(np.linspace(0.5, 1, 6) * path.length).T
    aside = random.choice([-1, 1], 6) * size * np.geomspace(2, 0.6, 6) * (1, 1, 3, 5)[seed // 4]
    spots = np.column_stack([x - aside * np.sin(yaw), y + aside * np.cos(yaw)])
    region = shapely.box(-50, -50, 50, 50) - shapely.multipoints(spots).buffer(size / 50)
    frontiers = ((region.boundary, 0.01, 0.9),) * bool(obstacle_speed)
    clearing = Clearing(region, None if frontiers else region, 0.01, 0.0, frontiers, 1.2)
    gated = KinematicGate(car, obstacle_speed, 0.02).admit(path, Pose(0, 0, 0), 1.0, clearing).plan
    assert gated.expires == 1.2 and any(gated.pieces[0].speeds) and gated.pieces != path.pieces
    for piece in gated.pieces:
        poses = path.points(np.linspace(piece.start, piece.end, 40))
        for tier, speed in zip(car.tiers, piece.speeds, strict=True):
            if not speed:
                continue
            corners = poses[:, :2] @ (1, 1j) + np.outer(
                tier.outline @ (1, 1j), np.exp(1j * poses[:, 2])
            )
            outlines = shapely.polygons(np.stack([corners.T.real, corners.T.imag], axis=-1))
            true = (1 + car.vehicle.speed_error) * speed
            seconds = 0.3 + car.brakes.reaction + car.brakes.time_to(true, 0.02)
            needed = tier.margin(speed) + 0.01 + obstacle_speed * seconds
            assert shapely.distance(outlines, region.boundary).min() > needed


def test_nothing_is_offered_on_ground_that_was_not_seen(certificate):
    car, region = certificate("limo"), shapely.box(20, 20, 30, 30)
    path, clearing = (
        winding(car, np.random.default_rng(0), 1),
        Clearing(region, region, 0, 0, (), 9),
    )
    passage = KinematicGate(car, 0.0, 0.02).admit(path, Pose(0, 0, 0), 0.0, clearing)
    assert not passage.plan.pieces and passage.holds


@pytest.mark.parametrize("direction", [1, -1])
def test_among_moving_things_no_path_leads_where_no_scanner_looks(certificate, direction):
    car, region = certificate("limo"), shapely.box(-30, -30, 30, 30)
    clearing = Clearing(region, region, 0, 0, ((region.boundary, 0.0, 0.0),), 0.2, barred=(-1,))
    path = winding(car, np.random.default_rng(0), direction)
    passage = KinematicGate(car, 1.0, 0.02).admit(path, Pose(0, 0, 0), 0.0, clearing)
    assert bool(passage.plan.pieces) == (direction > 0) != ("backwards" in passage.refusal)
