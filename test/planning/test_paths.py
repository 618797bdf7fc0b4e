"""Whole drives of the kinematic model's planner, with its tracker and worst effects."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from path_drives import FLEET, shipped
from places import CONFIG

from offline_synthesis import synthesize
from offline_synthesis.spec import KinematicSpec
from planner_tracker.cli import main
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.status import PlannerState
from planner_tracker.planning.planner import Planner
from planner_tracker.record.verdict import failures
from planner_tracker.scenario import Goal, Pose, Scenario, load_scenario
from planner_tracker.simulation.closed_loop import Simulation, SimulationOptions
from planner_tracker.simulation.scaled_worlds import turning_world
from planner_tracker.vehicles.kinematic.planning.check import Checker
from planner_tracker.world import Disc, Polygon, World

ORIGIN = Pose(0.0, 0.0, 0.0)


def simulation(certificate, scenario, **planning):
    options = SimulationOptions(Effects("worst"), PlannerOptions(**planning), record_period=0.02)
    return Simulation(certificate, scenario, options)


def arrives(run, on_step=None):
    """Every published path passes a check of its own, unless the world changes."""
    record = run.run(on_step)
    summary = record.summary()
    assert not failures(summary), run.planner.status.message
    assert not [event for event in record.events if event.fault]
    if on_step is None:
        checker = Checker(record.certificate.tiers)
        assert not any(checker.vet(path, run.scenario.world) for _, path in record.plans[::5])
    return summary


def first_route(certificate, scenario, **planning):
    """The planner of a vehicle that stands still, once it has a route or has given up."""
    planner = Planner(certificate, PlannerOptions(**planning))
    planner.set_world(scenario.world)
    planner.set_goal(scenario.goal)
    for step in range(300):
        planner.step(0.1 * step, (*scenario.start, 0.0))
        planner.search()
        if planner.route is not None or planner.status.finished:
            return planner
    raise AssertionError(planner.status.message)


def directions(route):
    """Of each stretch that is driven one way."""
    steps = np.diff(route[:, :2], axis=0) @ (1, 1j) * np.exp(-1j * route[1:, 2])
    signs = np.sign(steps.real[np.abs(steps) > 1e-3])
    return signs[np.flatnonzero(np.diff(signs, prepend=0))].tolist()


def wall(x0, y0, x1, y1):
    return Polygon(((x0, y0), (x1, y0), (x1, y1), (x0, y1)))


def test_it_parks_in_the_shipped_scenario_and_leaves_again():
    parking = load_scenario(CONFIG / "scenarios/parking.yaml")
    scenario = replace(parking, goal=Goal(14, 4.5, 1, 0), earlier_goals=(parking.goal,))
    summary = arrives(simulation(shipped("parking_car"), scenario))
    assert summary["goals_reached"] == 2 and summary["direction_changes"] >= 2


@pytest.mark.parametrize("name", FLEET)
def test_it_turns_round_in_one_sweep(name):
    assert directions(first_route(shipped(name), turning_world(shipped(name))).route) == [1]


def test_the_costs_decide_between_reversing_and_a_loop():
    scenario, car = Scenario(ORIGIN, Goal(-3, 0, 0.5, 0), World()), shipped("hunter_se")
    assert directions(first_route(car, scenario).route) == [-1]
    assert directions(first_route(car, scenario, reverse_cost=50).route) == [1]
    about = Scenario(ORIGIN, Goal(0, 0.5, 0.5, math.pi), World())
    assert len(directions(first_route(car, about, direction_change_cost=0).route)) > 1
    assert len(directions(first_route(car, about, direction_change_cost=50).route)) == 1


def test_the_costs_are_flags(tmp_path, capsys):
    scenario = tmp_path / "behind.yaml"
    scenario.write_text("start: {x: 0, y: 0, yaw: 0}\ngoal: {x: -1, y: 0, size: 0.3}")
    words = ["simulate", str(CONFIG / "certificates/limo.json"), str(scenario), "--no-report"]
    words += ["-o", str(tmp_path / "out"), "--reverse-cost"]
    assert main([*words, "0.5"]) == 2 and "reverse_cost" in capsys.readouterr().err
    assert main([*words, "50"]) == 0
    assert json.loads((tmp_path / "out/summary.json").read_text())["distance"] > 2


def test_it_slows_for_a_gap_without_stopping_and_repeats_itself():
    gap = World([wall(5, 0.25, 5.3, 9), wall(5, -9, 5.3, -0.25)])
    runs = [simulation(shipped("limo"), Scenario(ORIGIN, Goal(10, 0.5, 0.4), gap)) for _ in "ab"]
    for run in runs:
        arrives(run)
    x, speed = runs[0].drive["x"], runs[0].drive["vx"]
    assert np.array_equal(x, runs[1].drive["x"])
    assert speed[x < 4].max() > 0.9 and speed[x > 6].max() > 0.9
    assert 0.1 < speed[(x > 4) & (x < 6)].min() < 0.7


@pytest.mark.parametrize("side", ["left", "ahead"])
def test_it_drives_out_from_inside_its_margin(side):
    car = shipped("hunter_se")
    footprint, tier = car.vehicle.footprint, min(car.tiers, key=lambda tier: tier.corridor())
    beside = footprint.width / 2 + 0.7 * (tier.corridor() - footprint.width) / 2
    nose = footprint.front + tier.lead_in + 0.025
    obstacle = wall(-5, beside, 20, 2) if side == "left" else wall(nose, -5, 2, 5)
    arrives(simulation(car, Scenario(ORIGIN, Goal(-4, -3, 1), World([obstacle]))))


def test_a_start_too_near_says_how_much_room_is_missing_and_where():
    car = shipped("hunter_se")
    post = Disc(0.3, car.vehicle.footprint.width / 2 + 0.052, 0.05)
    status = first_route(car, Scenario(ORIGIN, Goal(5, 0, 1), World([post]))).status
    assert status.state is PlannerState.START_IN_COLLISION
    assert "m of room is missing at (0.30, 0.3" in status.message and "the disc" in status.message


@pytest.mark.parametrize(
    ("goal", "obstacles", "words"),
    [
        (Goal(50_000, 0, 5), [], "too far, 50 km away"),
        (Goal(5, 0, 0.2), [Disc(5, 0, 1)], "is inside the disc"),
        (Goal(5, 0, 0.2, 0), [Disc(5.6, 0, 0.2)], "to stop at that heading"),
        (Goal(5, 0, 1), [Polygon.wall((a, b), (-b + 5, a - 5), 0.2) for a, b in
         ((7, 2), (3, 2), (3, -2), (7, -2))], "close off every way"),
    ],
)  # fmt: skip
def test_a_goal_that_cannot_be_reached_gets_its_true_cause(goal, obstacles, words):
    status = first_route(shipped("hunter_se"), Scenario(ORIGIN, goal, World(obstacles))).status
    assert status.failed and words in status.message


def test_it_takes_a_new_goal_and_a_new_obstacle_in_motion():
    scenario = Scenario(ORIGIN, Goal(20, 3, 0.6), World([Disc(11, 1.2, 1.0)]), sensing_range=8)
    run = simulation(shipped("hunter_se"), scenario)
    goals = {0.0: Goal(20, 0, 1), 4.0: scenario.goal}
    arrives(run, lambda t: t in goals and run.planner.set_goal(goals[t]))
    x, speed = run.drive["x"], run.drive["vx"]
    assert speed[(x > 1) & (x < 19)].min() > 0.1


@pytest.mark.parametrize(("ahead", "broken"), [(0.85, True), (2.2, False)])
def test_an_obstacle_in_the_published_path_stops_the_vehicle(ahead, broken):
    run = simulation(shipped("hunter_se"), Scenario(ORIGIN, Goal(14, 0, 1), World()))
    discs = []

    def appear(t):
        if t == 6.0:
            discs.append(Disc(run.plant.state[0] + ahead + 0.3, 0, 0.2))
            run.sensor.known = World(discs)

    record = run.run(appear)
    assert (run.planner.status.state is PlannerState.ASSUMPTION_BROKEN) == broken
    assert abs(record["vx"][-1]) < 0.01
    if not broken:
        poses = np.column_stack([record[key] for key in ("x", "y", "yaw")])
        assert World(discs).clearance(poses, record.model.footprint).min() > 0
        assert run.planner.status.state is PlannerState.ARRIVED


@pytest.mark.parametrize("fault", ["fails", "raves"])
def test_the_route_is_driven_safely_whatever_the_solver_returns(fault):
    world, random = World([Disc(2, 0.1, 0.4)]), np.random.default_rng(0)
    run = simulation(shipped("limo"), Scenario(ORIGIN, Goal(4, 0, 0.4, 1.0), world))

    def solve(window):
        nonsense = random.normal(0, 1, (2, len(window.lengths)))
        return None if fault == "fails" else (random.normal(), *nonsense)

    run.planner.mpc.solve = solve
    arrives(run)


def test_ipopt_serves_too():
    scenario = Scenario(ORIGIN, Goal(3, 1, 0.3, 0.5), World([Disc(1.5, 0.3, 0.3)]))
    arrives(simulation(shipped("limo"), scenario, solver="ipopt"))


def changed_limo(**changes):
    return synthesize(KinematicSpec(replace(shipped("limo").vehicle, **changes)))


def test_forwards_only_it_rests_so_that_it_can_leave_again():
    first, world = Goal(3, 0, 0.5), World([wall(3.7, -9, 4, 9)])
    scenario = Scenario(ORIGIN, Goal(0, 0, 0.5), world, earlier_goals=(first,))
    run = simulation(changed_limo(reverse_speed=0.0), scenario)
    assert arrives(run)["goals_reached"] == 2 and run.drive["vx"].min() >= 0


def test_wheels_that_centre_at_rest_begin_each_leg_straight():
    street = World(
        [wall(-3, 0.8, 3, 1), wall(-3, -1, 3, -0.8), wall(-3, -1, -2.8, 1), wall(2.8, -1, 3, 1)]
    )
    run = simulation(
        changed_limo(steers_at_rest=False), Scenario(ORIGIN, Goal(0, 0, 0.4, math.pi), street)
    )
    assert arrives(run)["direction_changes"] >= 1


def test_a_leg_that_cannot_begin_is_planned_anew_from_the_vehicle():
    """The vehicle misses its cusp, and the MPC cannot mend the rest of the route."""
    goal = Goal(0.0, 0.8, 0.2, math.pi, 0.2)
    walls = [Polygon(((-3, y), (3, y), (3, y + 0.1), (-3, y + 0.1))) for y in (-0.45, 1.15)]
    run = simulation(shipped("limo"), Scenario(ORIGIN, goal, World(walls)))
    motions, starts = run.planner._motions, []
    depart, search = motions.depart, run.planner.search

    def miss_once(route, world, clock):
        starts.append(math.dist(route.states[0, :2], motions._watch.anchor[:2]))
        if len(starts) == 2:
            route.abandoned = True
            return "the vehicle is too far from the route's next leg"
        return depart(route, world, clock)

    def search_afresh(*arguments, **keywords):
        route = run.planner._navigator.route
        assert len(starts) != 2 or route is None or not route.abandoned
        return search(*arguments, **keywords)

    motions.depart, run.planner.search = miss_once, search_afresh
    arrives(run)
    assert starts[1] > 0.1 and starts[2] < 1e-3


def test_a_world_that_changes_at_every_step_does_not_hide_that_there_is_no_route():
    planner = Planner(shipped("limo"))
    cell = [wall(2, -2, 2.2, 2), wall(5, -2, 5.2, 2), wall(2, 2, 5.2, 2.2), wall(2, -2.2, 5.2, -2)]
    planner.set_goal(Goal(3.6, 0, 0.5))
    for step in range(300):
        planner.set_world(World([*cell, Disc(-3, step % 2, 0.1)]))
        planner.step(0.1 * step, (*ORIGIN, 0.0))
        if planner.status.failed:
            break
        planner.search(0.0)
    assert planner.status.state is PlannerState.NO_ROUTE
