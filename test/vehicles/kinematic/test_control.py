"""The kinematic tracker on paths made by hand, with a vehicle that shares no code with it."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest
from path_drives import FLEET, Drive, growing, make_path, shipped, slalom, slips

from offline_synthesis import KinematicSpec, make_spec, synthesize
from planner_tracker.motion.path import Path
from planner_tracker.motion.states import TrackerState

HUNTER = shipped("hunter_se")
TIERS = {tier.name: tier for tier in HUNTER.tiers}
TOP, SLOW = TIERS["top"], TIERS["slow"]


def assert_within_bounds(certificate, rows):
    for command, _, offset, heading, _ in rows:
        if command.tier >= 0 and not command.blind:
            assert abs(offset) <= command.position_bound
            assert abs(heading) <= certificate.tiers[command.tier].heading_bound


def straight(length, *tiers, **more):
    return make_path(HUNTER, [(length, 0, tiers)], tiers[0].direction, **more)


@pytest.mark.parametrize("name", FLEET)
def test_every_tier_drives_its_hardest_path_from_rest_to_rest(name):
    certificate = shipped(name)
    for tier in certificate.tiers:
        drive = Drive(certificate, seed=tier.index, white=tier.index % 2)
        path = make_path(certificate, slalom(tier, 2), tier.direction)
        rows = drive.follow(path)
        assert_within_bounds(certificate, rows)
        assert drive.tracker.state is TrackerState.AT_REST
        assert rows[-1][1] == pytest.approx(path.stop, abs=1.5 * tier.stop_error)
        assert max(command.speed / tier.speed for command in drive.commands) == 1
        pauses = sum(a.speed != 0 == b.speed for a, b in pairwise(drive.commands))
        assert pauses <= 3


def test_a_slip_that_grows_in_turns_is_charged_to_each_tier_as_far_as_it_steers():
    certificate = growing()
    car, charged = certificate.vehicle, {}
    for tier in certificate.tiers:
        drive, tangents = Drive(certificate, seed=tier.index, dwell=4), []

        def note(drive, _, tangents=tangents):
            tangents.append(abs(math.tan(drive.wheels)) * bool(drive.speed))

        arc = make_path(certificate, [(6, 0, [tier])], tier.direction, curvature=tier.curvature)
        rows = drive.follow(arc, until=note)
        assert_within_bounds(certificate, rows)
        assert drive.tracker.state is TrackerState.AT_REST
        charged[tier.name] = certificate.laws[tier.law].slips(car)[0]
        assert 0.5 * charged[tier.name] < slips(car, max(tangents))[0] <= charged[tier.name]
    assert charged["top"] < 0.6 * charged["creep"]


def test_it_turns_the_wheels_before_it_moves_and_again_after_a_cusp():
    drive, back = Drive(HUNTER, seed=3), TIERS["slow, reverse"]
    for leg, (tier, sign) in enumerate([(SLOW, 1), (back, -1)]):
        start, drive.commands = (drive.x, drive.y, drive.yaw), []
        path = straight(1.5, tier, start=start, curvature=sign * tier.curvature, leg=leg)
        rows = drive.follow(path)
        assert_within_bounds(HUNTER, [row for row in rows if row[0].leg == leg])
        first = next(k for k, command in enumerate(drive.commands) if command.speed)
        assert drive.commands[first - 1].state is TrackerState.TURNING_WHEELS
        assert drive.commands[first].speed * tier.speed > 0
        assert rows[-1][1] == pytest.approx(path.stop, abs=0.05)


def test_it_changes_tier_in_motion_and_keeps_to_each_pieces_speed():
    path = make_path(HUNTER, [(8, 0, [TOP, SLOW]), (1, 0, [SLOW]), (8, 0, [TOP, SLOW])])
    rows = Drive(HUNTER, seed=1, white=True).follow(path)
    assert_within_bounds(HUNTER, rows)
    moving = [row for row in rows if 1 < row[1] < 15]
    assert min(speed for *_, speed in moving) > 0.1
    changes = [b[0].tier for a, b in pairwise(moving) if a[0].tier != b[0].tier]
    assert changes == [SLOW.index, TOP.index]
    for command, distance, _, _, speed in moving:
        assert speed <= 1.05 * path.pieces[path.index_at(distance)].speeds[command.tier] + 1e-9


@pytest.mark.parametrize("name", FLEET)
def test_it_slows_for_a_slower_piece_without_a_command_to_stop(name):
    certificate = shipped(name)
    top = certificate.tiers[0]
    path = make_path(certificate, [(2 * top.reach(top.speed), 0, [top])] * 2)
    slower = [0.4 * speed for speed in path.pieces[0].speeds]
    pieces = (p._replace(speeds=slower) if p.start > 0.49 * path.stop else p for p in path.pieces)
    drive = Drive(certificate, seed=4)
    drive.follow(replace(path, pieces=tuple(pieces)))
    speeds = [command.speed for command in drive.commands]
    assert max(speeds) > 0.6 * top.speed and 0.4 * top.speed in speeds
    assert sum(a != 0 == b for a, b in pairwise(speeds)) == 1


def test_speeds_that_are_lowered_within_the_stop_get_a_zero_until_they_hold():
    drive, path = Drive(HUNTER), straight(12, TOP)
    drive.follow(path, until=lambda _, distance: distance > 6)
    slower = (p._replace(speeds=[0.2 * speed for speed in p.speeds]) for p in path.pieces)
    rows = drive.follow(replace(path, pieces=tuple(slower)))
    too_fast = [command.speed for command, *_, speed in rows if speed > 0.21 * TOP.speed]
    assert len(too_fast) > 5 and not any(too_fast)
    assert rows[-1][1] == pytest.approx(path.stop, abs=0.05)
    assert_within_bounds(HUNTER, rows)


def test_a_longer_path_is_taken_up_without_slowing():
    drive = Drive(HUNTER)
    drive.follow(straight(8, TOP), until=lambda _, distance: distance > 3)
    rows = drive.follow(straight(20, TOP))
    assert all(command.speed == TOP.speed for command, distance, *_ in rows if distance < 15)


@pytest.mark.parametrize("change", ["empty", "elsewhere", "request"])
def test_a_change_of_mind_stops_it_on_the_old_path(change):
    drive, path = Drive(HUNTER, seed=2), make_path(HUNTER, slalom(TOP))
    drive.follow(path, until=lambda _, distance: distance > 6)
    if change == "request":
        drive.tracker.stop()
    else:
        empty = Path((), HUNTER.digest, drive.time)
        drive.tracker.set_plan(empty if change == "empty" else straight(20, TOP), drive.time)
    for _ in range(300):
        command = drive.step()
        distance, offset, _ = path.project(drive.x, drive.y, 6)
        assert command.speed == 0 and not command.blind
        assert abs(offset) <= TOP.position_bound
    assert distance <= 6 + TOP.reach(TOP.speed)
    assert abs(drive.speed) < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_without_odometry_it_stops_within_the_proved_distance(seed):
    drive, path = Drive(HUNTER, seed, dwell=5), make_path(HUNTER, slalom(TOP))
    place = drive.follow(path, until=lambda _, distance: distance > 5 + seed)[-1][1]
    held, drive.odometry = drive.commands[-1].steering, False
    for _ in range(200):
        command = drive.step()
    assert (command.state, command.steering, command.speed) == (
        TrackerState.ODOMETRY_STALE,
        held,
        0,
    )
    distance, offset, _ = path.project(drive.x, drive.y, place)
    assert 0.5 < distance - place <= TOP.reach(TOP.speed)
    assert abs(offset) <= TOP.position_bound + TOP.margin(TOP.speed)


def test_after_a_short_gap_it_enters_again_and_arrives():
    drive, path = Drive(HUNTER), straight(12, TOP)
    drive.follow(path, until=lambda _, distance: distance > 4)
    drive.odometry = False
    for _ in range(3):
        drive.step()
    drive.odometry = True
    rows = drive.follow(path)
    assert_within_bounds(HUNTER, rows)
    assert rows[-1][1] == pytest.approx(path.stop, abs=0.05)


def test_effects_far_beyond_the_spec_are_noticed():
    drive = Drive(HUNTER, dwell=50)
    drive.follow(straight(30, TOP), until=lambda _, distance: distance > 2)
    drive.car = replace(drive.car, steering_slip=0.2)
    while not drive.tracker.fault and drive.time < 20:
        drive.step()
    assert drive.tracker.state is TrackerState.LEFT_FUNNEL
    assert "tier 'top'" in drive.tracker.message


def test_a_speed_loop_beyond_the_spec_is_noticed():
    drive = Drive(HUNTER)
    drive.car = replace(drive.car, speed_lag=(1.5, 1.5))
    drive.follow(straight(8, TOP), until=lambda drive, _: drive.tracker.fault)
    assert drive.tracker.state is TrackerState.LEFT_ENVELOPE
    assert "speed_loop" in drive.tracker.message


def test_a_leg_that_starts_elsewhere_is_refused():
    drive = Drive(HUNTER)
    drive.follow(straight(5, TOP, start=(0, 0.5, 0)), until=lambda drive, _: drive.tracker.fault)
    assert drive.tracker.state is TrackerState.PLAN_REFUSED
    assert not any(command.speed for command in drive.commands)


def with_piece(path, index, **changes):
    pieces = list(path.pieces)
    pieces[index] = pieces[index]._replace(**changes)
    return replace(path, pieces=pieces)


def only(tier, speed):
    return tuple(speed * (other is tier) for other in HUNTER.tiers)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (replace(straight(5, TOP), digest="other"), "another certificate"),
        (with_piece(straight(5, TOP), 1, y=0.001), "jumps"),
        (with_piece(straight(5, TOP), -1, curvature=0.01), "jumps"),
        (with_piece(straight(5, TOP), 1, speeds=(1.0,)), "a speed for each"),
        (with_piece(straight(5, TOP), 1, speeds=only(SLOW, 1.0)), "speed or direction"),
        (with_piece(straight(5, TOP), 1, speeds=only(HUNTER.tiers[-1], 0.1)), "direction"),
        (straight(1, TOP, curvature=1.01 * TOP.curvature), "curvature is beyond 'top'"),
        (with_piece(straight(5, TOP), -1, sharpness=TOP.sharpness), "curvature rate"),
    ],
)
def test_a_path_beyond_its_tiers_is_refused(path, cause):
    tracker = Drive(HUNTER).tracker
    assert cause in tracker.set_plan(path, 0.0).message
    assert tracker.plan is None


def test_a_narrow_start_needs_a_pose_that_was_measured_at_this_rest():
    def start(shift):
        tracker = Drive(HUNTER).tracker
        for k in range(150):
            tracker.update(k / 50, (0.004 * (k % 3), 0.0, 0.0, 0.0), k / 50)
        tracker.set_plan(replace(straight(3, SLOW, start=(0.004, shift, 0)), narrow=0.5), 3.0)
        speeds = [tracker.update(k / 50, (0, 0, 0, 0), k / 50).speed for k in range(150, 185)]
        return any(speeds), tracker.message

    assert start(0.0)[0]
    moved, message = start(0.003)
    assert not moved and "not measured during this rest" in message
    several = replace(straight(3, SLOW, TOP), narrow=0.5)
    assert "several tiers" in Drive(HUNTER).tracker.set_plan(several, 0.0).message


def test_a_jump_of_the_clock_does_not_put_off_the_stop():
    drive = Drive(HUNTER)
    drive.follow(straight(20, TOP), until=lambda _, distance: distance > 4)
    assert drive.tracker.tick(drive.time - 100).speed == 0


def test_a_restarted_planner_may_reuse_the_number_of_a_leg():
    drive = Drive(HUNTER)
    drive.follow(straight(3, SLOW))
    drive.follow(straight(1, SLOW, start=(drive.x, drive.y, drive.yaw)))
    assert drive.x == pytest.approx(4, abs=0.1)


def test_a_vehicle_that_cannot_steer_at_rest_keeps_within_its_wider_margin():
    certificate = synthesize(KinematicSpec(replace(HUNTER.vehicle, steers_at_rest=False)))
    assert "a zero speed centres the wheels" in certificate.covers
    tier = next(tier for tier in certificate.tiers if tier.name == "nimble")
    assert tier.margin(tier.speed) > 1.5 * TIERS["nimble"].margin(tier.speed)
    ramp = (0.99 * tier.curvature / tier.sharpness, tier.sharpness, [tier])
    path = make_path(certificate, [(0.3, 0, [tier]), ramp, (4, 0, [tier])])
    for seed, stop in enumerate([2.5, 3.5, None]):
        drive = Drive(certificate, seed, white=seed % 2)
        rows = drive.follow(path, until=stop and (lambda _, distance, stop=stop: distance > stop))
        if stop:
            drive.tracker.stop()
            assert all(drive.step().steering == 0 for _ in range(150))
        assert_within_bounds(certificate, rows)
        distance, offset, _ = path.project(drive.x, drive.y, rows[-1][1])
        assert abs(offset) <= tier.position_bound + tier.margin(tier.speed)
        assert distance == pytest.approx(stop or path.stop, abs=tier.reach(tier.speed))

    drive = Drive(certificate)
    bent = make_path(certificate, [(2, 0, [tier])], curvature=tier.curvature)
    drive.follow(bent, until=lambda drive, _: drive.tracker.fault)
    assert "cannot steer at rest" in drive.tracker.message


def test_a_trim_error_that_hinders_a_start_is_named():
    keys = HUNTER.vehicle.to_mapping()
    keys["steering"] |= {"at_rest": False, "offset": 0.04}
    certificate = synthesize(make_spec(**keys))
    creep = next(tier for tier in certificate.tiers if tier.name == "creep")
    drive = Drive(certificate)
    drive.follow(make_path(certificate, [(2, 0, [creep])]), until=lambda d, _: d.tracker.fault)
    assert "0.04 rad (steering.offset)" in drive.tracker.message
