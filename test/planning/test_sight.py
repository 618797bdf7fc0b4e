"""What is kept of the scans, for a vehicle that the test places by hand."""

import math

import numpy as np
import pytest
import shapely

from planner_tracker.planning.seeing import SeeingPlanner
from planner_tracker.scenario import Pose
from planner_tracker.simulation.lidar import cast
from planner_tracker.world import Disc, World
from planner_tracker.world.scans import Scan

HOME, EMPTY = Pose(0, 0, 0), World()


@pytest.fixture
def sight(certificate):
    return SeeingPlanner(certificate("limo")).sight


def scan_of(world, t, pose=HOME, span=4.7, source="front"):
    bearings, origin = np.linspace(-span / 2, span / 2, 720), complex(pose.x, pose.y)
    ranges = cast(world, np.full(720, origin), bearings + pose.yaw, 10)
    return Scan(t, ranges, bearings[0], bearings[1] - bearings[0], 10, source=source)


def show(sight, *scans, pose=HOME, speed=0.0):
    sight.locate(scans[0].stamp, pose, speed)
    for scan in scans:
        sight.take(scan)
    sight.look(scans[0].stamp, pose)


@pytest.mark.parametrize("order", [1, -1])
def test_a_scanner_that_looks_over_an_obstacle_does_not_erase_it(sight, order):
    kerb = World([Disc(1.5, 0, 0.2)])
    for t in (0.0, 0.1):
        show(sight, *[scan_of(kerb, t, source="low"), scan_of(EMPTY, t, source="high")][::order])
    assert len(sight.returns) and not sight.free.region.contains(shapely.Point(1.31, 0))
    assert sight.free.region.contains(shapely.Point(1.0, 0))


def test_a_return_at_the_rim_of_the_starting_box_refutes_it(certificate, sight):
    edge = certificate("limo").vehicle.footprint.width / 2 + sight.start_room[0]
    show(sight, scan_of(World([Disc(0.1, edge + 0.09, 0.1)]), 0.0))
    assert not sight.free.region.contains(shapely.Point(0.1, edge - 0.005))


def test_shunting_on_the_spot_uses_up_the_remembered_ground(sight):
    show(sight, scan_of(EMPTY, 0.0))
    before = sight.free.region.area
    for t in np.arange(0.1, 40, 0.1):
        sight.locate(t, pose := Pose(0.02 * math.sin(10 * t), 0, 0), 0.2 * math.cos(10 * t))
        sight.look(t, pose)
    assert sight.free.region.area < 0.98 * before


def test_the_vehicles_own_mast_does_not_make_an_open_field_look_frozen(sight):
    for t in np.arange(0, 2, 0.1):
        pose = Pose(t, 0, 0)
        show(sight, scan_of(World([Disc(t + 0.1, 0, 0.01)]), t, pose), pose=pose, speed=1.0)
        assert sight.problem(t) == ""


def test_invalid_beams_at_the_ends_only_narrow_the_view(certificate):
    sight = SeeingPlanner(certificate("limo"), obstacle_speed=1.0).sight
    scan = scan_of(EMPTY, 0.0, span=3.0)
    scan.ranges[:4] = scan.ranges[-4:] = math.nan
    show(sight, scan)
    clearing = sight.clearing(0.1)
    assert clearing.frontiers[0][0].distance(shapely.Point(0, 0)) > 2
    assert clearing.barred == (-1,)


@pytest.mark.parametrize("turn", [0.15, -0.15])
@pytest.mark.parametrize("backwards", [False, True])
def test_beams_of_unknown_time_show_nothing_free_that_is_not(sight, turn, backwards):
    """The vehicle turns during the sweep, and posts stand all round, one at a time."""
    bearings, yaws = np.linspace(-math.pi, math.pi, 720), np.linspace(0, turn, 720)
    angles = bearings + yaws[:: -1 if backwards else 1]
    for bearing in np.linspace(math.pi - 0.25, math.pi + 0.25, 21):
        post = Disc(2 * math.cos(bearing), 2 * math.sin(bearing), 0.05)
        ranges = cast(World([post]), np.zeros(720, complex), angles, 10)
        sight.forget()
        for share in np.linspace(0, 1, 11):
            sight.locate(0.1 * share, Pose(0, 0, turn * share), 1.0)
        step = bearings[1] - bearings[0]
        sight.take(Scan(0.0, ranges, -math.pi, step, 10, sweep=0.1, in_order=False))
        sight.look(0.1, Pose(0, 0, turn))
        assert sight.free.region.area > 10 and sight.free.region.distance(post.core) > 0.05


@pytest.mark.parametrize("when", [0, 3])
def test_ground_in_the_blind_sector_comes_back_once_a_passer_by_has_gone(certificate, sight, when):
    """The leg is at the edge of the view, so its doubt reaches where the scanner cannot look."""
    leg, unseen = World([Disc(-0.13, 0.19, 0.06)]), shapely.Point(-0.125, 0.115)
    for step in range(6):
        show(sight, scan_of(leg if step == when else EMPTY, step / 10))
        assert sight.free.region.contains(unseen) == (step != when)


def test_ground_stays_taken_while_its_return_is_out_of_view(sight):
    box = World([Disc(1.0, 0.6, 0.1)])
    show(sight, scan_of(EMPTY, 0.0))
    for t in np.arange(0.1, 2.5, 0.1):
        show(sight, scan_of(box, t, pose := Pose(t, 0, 0)), pose=pose, speed=1.0)
        assert not sight.free.region.contains(shapely.Point(1.0, 0.52))
    assert sight.free.region.contains(shapely.Point(1.0, 0.2))


def test_the_starting_box_waits_for_every_scanner(sight):
    sight.sources |= {"front", "rear"}
    ranges, step = np.full(361, np.inf), math.pi / 360
    for t in (0.0, 0.1):
        rear = Scan(t, ranges, math.pi / 2, step, 10, -0.06, source="rear")
        front = Scan(t, ranges, -math.pi / 2, step, 10, 0.42, source="front")
        show(sight, rear, *[front] * (t > 0))
    assert sight.free.region.contains(shapely.LineString([(0, 0), (1, 0)]))
