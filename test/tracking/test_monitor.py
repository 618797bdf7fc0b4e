"""Every fault leads to its named state and to a controlled stop."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import CARS, Rig, left_turn

from planner_tracker.errors import InputError
from planner_tracker.motion.effects import Effects, Shove
from planner_tracker.motion.states import TrackerOptions, TrackerState
from planner_tracker.tracking.tracker import Tracker


@pytest.fixture
def proof(certificate):
    return certificate("paper_car_sampled")


@pytest.fixture
def rig(proof):
    """In a turn, in the certified phase, with seconds of plan left."""
    return Rig(proof, left_turn(proof, steps=60)).run(3.0)


def drives_again(rig, clock=0.0):
    """Whether a new plan from where the vehicle stands is driven to its end."""
    x, y, yaw = rig.plant.state[:3]
    back = rig.certificate.vehicle.l_rear
    pose = (x - back * math.cos(yaw), y - back * math.sin(yaw), yaw)
    plan = left_turn(rig.certificate, 5, pose=pose, time=rig.t + clock + 0.1)
    rig.tracker.set_plan(plan, rig.t + clock)
    rig.run(4.0, clock=clock)
    return rig.states[-4:] == ["run_up", "tracking", "braking", "at_rest"]


FAULTS = {
    "odometry_stale": {"sensor": lambda x: None},
    "odometry_invalid": {"sensor": lambda x: (*x[:4], math.nan, x[5])},
    "odometry_jump": {"sensor": lambda x: (x[0], x[1] + 1.0, *x[2:])},
    "rate_too_low": {"period": 0.04},
    "delay_too_long": {"delay": 0.03},
}


@pytest.mark.parametrize("name", FAULTS)
def test_bad_odometry_stops_the_vehicle_on_its_path(rig, name):
    rig.run(0.4, **FAULTS[name])
    assert rig.tracker.state.value == name
    rig.run(2.0, **FAULTS[name])
    assert rig.states == ["run_up", "tracking", name]
    assert rig.plant.state[4] == 0 and rig.distance_from_path() < 0.1
    assert all(math.isfinite(sum(command[:5])) for command in rig.commands)
    assert rig.commands[-1].speed == 0 and rig.commands[-1].acceleration < 0

    rig.t += 0.03
    assert rig.run(1.0).tracker.needs_resume == (name == "odometry_jump")
    rig.tracker.resume()
    assert drives_again(rig.run(0.1))


@pytest.mark.parametrize("name", CARS)
@pytest.mark.parametrize("blind", [False, True])
def test_a_controlled_stop_stays_near_the_path_and_ends_before_the_plan(certificate, name, blind):
    proof = certificate(name)
    rig = Rig(proof, left_turn(proof, steps=40), Effects("worst")).run(3.5)
    if not blind:
        rig.tracker.stop()
    rig.run(2.0, sensor=(lambda x: None) if blind else None)
    assert rig.plant.state[4] == 0 and rig.plant.state[2] < rig.plan.at(math.inf).yaw
    assert rig.distance_from_path() < rig.tracker.envelope.braking.position


def test_odometry_from_the_future_is_invalid(rig):
    command = rig.tracker.update(rig.t + 5, rig.plant.state, rig.t)
    assert command.state is TrackerState.ODOMETRY_INVALID and "use_sim_time" in rig.tracker.message


def test_a_repeated_sample_changes_nothing(rig):
    stamp, state = rig.odometry[-3]
    assert rig.tracker.update(stamp, state, rig.t) is rig.commands[-1]
    assert rig.finish().states == ["run_up", "tracking", "braking", "at_rest"]


@pytest.mark.parametrize(("overrun_time", "state"), [(0.25, "tracking"), (0.0, "rate_too_low")])
def test_one_gap_is_counted_and_stops_only_a_strict_tracker(proof, overrun_time, state):
    rig = Rig(proof, left_turn(proof), options=TrackerOptions(overrun_time=overrun_time))
    rig.run(2.0).run(0.04, sensor=lambda x: None).run(0.2)
    assert rig.tracker.monitor.overruns == 1 and rig.tracker.state.value == state


@pytest.mark.parametrize(
    ("shove", "state"),
    [(Shove(3.005, 2.0), "left_funnel"), (Shove(0.505, 0.0, 2.0), "left_envelope")],
)
@pytest.mark.parametrize("auto_resume", [False, True])
def test_a_shove_is_noticed_and_needs_a_resume(proof, shove, state, auto_resume):
    options = TrackerOptions(auto_resume=auto_resume)
    rig = Rig(proof, left_turn(proof), Effects("none", shove=shove), options).run(6.0)
    first = next(command for command in rig.commands if command.state.halted)
    assert first.state.value == state and first.margin < 0
    assert shove.time < first.stamp < shove.time + 0.05
    assert drives_again(rig) == auto_resume


def test_stop_and_resume(rig):
    rig.tracker.stop()
    assert rig.tracker.set_plan(rig.plan, rig.t).state is TrackerState.STOP_REQUESTED
    assert not drives_again(rig.run(3.0))
    assert rig.tracker.resume() and not rig.tracker.resume()
    assert drives_again(rig.run(0.1))


def test_a_resume_does_not_cut_a_stop_short(rig):
    rig.tracker.stop()
    rig.run(0.1).tracker.resume()
    assert rig.run(0.3).tracker.state is TrackerState.STOP_REQUESTED
    assert rig.run(2.0).tracker.state is TrackerState.WAITING_FOR_PLAN
    assert rig.plant.state[4] == 0


def test_a_stop_request_outlasts_another_fault(rig):
    rig.run(0.3, sensor=lambda x: None).tracker.stop()
    assert rig.run(4.0).tracker.state is TrackerState.STOP_REQUESTED


def test_a_planner_with_another_certificate_stops_the_vehicle(rig):
    for _ in range(25):
        rig.tracker.set_plan(replace(rig.plan, digest="f" * 64), rig.t)
        assert rig.run(0.1).tracker.state is TrackerState.WRONG_CERTIFICATE
    assert rig.plant.state[4] == 0 and "ffff" in rig.tracker.message


def test_a_clock_that_jumps_back_stops_the_vehicle_and_is_survived(rig):
    rig.run(2.5, clock=-100.0)
    assert rig.states == ["run_up", "tracking", "clock_jump", "waiting_for_plan"]
    assert rig.plant.state[4] == 0 and rig.distance_from_path() < 0.1
    assert drives_again(rig, clock=-100.0)


def test_a_bag_that_loops_to_a_start_at_rest_is_driven_again(rig):
    first = [command[:6] for command in rig.commands]
    resting = rig.tracker.update(-0.01, rig.odometry[0][1], -0.01)
    assert resting.state is TrackerState.WAITING_FOR_PLAN
    rig.tracker.set_plan(rig.plan, 0.0)
    assert [rig.tracker.update(t, x, t)[:6] for t, x in rig.odometry] == first


def test_a_restarted_tracker_takes_up_a_plan_if_the_vehicle_is_in_the_funnel(rig, proof):
    rig.tracker = Tracker(proof)
    rig.tracker.set_plan(rig.plan, rig.t)
    assert rig.finish().states == ["run_up", "tracking", "braking", "at_rest"]
    assert rig.drive.summary()["within_funnel"]


def test_a_restarted_tracker_brakes_without_a_plan_and_refuses_one_it_has_lost(rig, proof):
    rig.tracker = Tracker(proof)
    rig.run(0.5).tracker.set_plan(rig.plan, rig.t)
    assert rig.run(0.7).states[-2:] == ["waiting_for_plan", "plan_refused"]
    assert rig.plant.state[4] == 0 and rig.distance_from_path() < 0.3


def test_before_any_odometry_the_watchdog_holds_the_brake(proof):
    tracker = Tracker(proof)
    tracker.set_plan(left_turn(proof), 0.0)
    command = tracker.tick(0.5)
    assert command.state is TrackerState.WAITING_FOR_ODOMETRY
    assert command.acceleration < 0 == command.speed


def test_the_shutdown_command_brakes_on_the_present_arc(rig):
    command = rig.tracker.shutdown_command(rig.t)
    assert command.acceleration < 0 == command.speed
    assert command.steering == pytest.approx(rig.commands[-1].steering, abs=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_any_order_of_events_gives_commands_within_the_limits(proof, seed):
    random, tracker, now = np.random.default_rng(seed), Tracker(proof), 0.0
    for _ in range(400):
        now += random.choice((0.01, 0.3, -2.0, 0.0), p=(0.9, 0.05, 0.01, 0.04))
        event, command = random.integers(12), None
        if event == 0:
            tracker.set_plan(left_turn(proof, 3, time=now + random.uniform(-2, 1)), now)
        elif event == 1:
            tracker.stop() if random.random() < 0.1 else tracker.resume()
        elif event == 2:
            command = tracker.tick(now)
        else:
            size = random.choice((0.0, 1.0, 1e8, math.inf), p=(0.97, 0.01, 0.01, 0.01))
            state = random.normal(size=6) * size + (1.7, 0, 0, 0, 0, 0)
            command = tracker.update(now - random.uniform(0, 0.01), state, now)
        if command:
            assert abs(command.steering) <= 0.7 and abs(command.acceleration) <= 4
            assert not tracker.state.halted or command.acceleration < 0


@pytest.mark.parametrize("setting", [{"stale_after": 0.0}, {"overrun_time": math.nan}])
def test_bad_options_are_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        TrackerOptions(**setting)
