"""The planner on its own, with a vehicle that follows each plan exactly."""

import math
from dataclasses import replace

import numpy as np
import pytest
from ideal_drive import IdealDrive
from places import DATA

from planner_tracker.errors import InputError
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import Phase
from planner_tracker.motion.status import PlannerState as State
from planner_tracker.planning.planner import Planner
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import Goal, Pose, Scenario, load_scenario
from planner_tracker.simulation.random_worlds import gap_world
from planner_tracker.world import Disc, OccupancyGrid, Polygon, Sensor, World

ORIGIN = Pose(0.0, 0.0, 0.0)
OPEN_ROAD = Scenario(ORIGIN, Goal(60, 0, 5), World())


@pytest.fixture
def drive(certificate):
    """Makes a drive of the reference car, by default in the paper's scenario."""
    paper = load_scenario(shipped("scenarios/paper.yaml"))
    return lambda scenario=paper, **more: IdealDrive(certificate("paper_car"), scenario, **more)


def assert_arrives(drive, goal=None, stops=1):
    status = drive.run()
    assert status.state is State.ARRIVED, status.message
    assert (goal or drive.scenario.goal).contains(*drive.state[:2])
    assert drive.clearance > drive.planner.inflation
    moving = np.array(drive.speeds) > 0
    assert np.count_nonzero(moving[:-1] & ~moving[1:]) == stops


def reveal(drive, *obstacles):
    drive.scenario = replace(drive.scenario, world=World(obstacles))
    drive.sensor = Sensor(drive.scenario.world, None)


@pytest.mark.parametrize("solver", ["fatrop", "ipopt"])
def test_either_solver_drives_the_papers_scenario(drive, solver):
    run = drive(options={"solver": solver})
    assert_arrives(run)
    assert State.FALLING_BACK not in run.states
    assert max(run.speeds) > 3.5


def test_drives_are_repeatable(drive):
    one, other = drive(), drive()
    one.run(4), other.run(4)
    assert one.plan == other.plan


def test_unix_times_jitter_skipped_steps_and_utm_coordinates(drive):
    x, y, random = 5e5, 5.4e6, np.random.default_rng(0)
    world = World([Disc(x - 20, y - 1, 3)])
    run = drive(Scenario(Pose(x, y, 3.1), Goal(x - 40, y - 8, 5), world), now=1.8e9)
    for _ in range(80):
        run.step()
        run.now += random.choice([-0.03, 0.02, 0.1])
        assert len(run.plan.segments) < 45
    assert_arrives(run)


@pytest.mark.parametrize("goal", [Goal(-15, 0, 5), Goal(1, 4, 2), Goal(25, 6, 0.6), Goal(2, 0, 1)])
def test_goals_behind_beside_tiny_or_too_near(drive, goal):
    assert_arrives(drive(Scenario(ORIGIN, goal, World())))


def test_a_start_too_near_a_wall_to_stop_beside_it(drive):
    wall = Polygon.wall((-5, -1.3), (4, -1.3), 0.2)
    assert_arrives(drive(Scenario(ORIGIN, Goal(25, 8, 5), World([wall]))))


def test_it_leaves_a_wall_that_it_starts_beside_or_says_what_is_missing(drive):
    scenario = load_scenario(DATA / "cases/beside_a_wall.yaml")
    assert_arrives(drive(scenario))
    nearer = drive(replace(scenario, start=Pose(0.0, 3.965, 0.0)), options={"search_limit": 2000})
    status = nearer.run()
    assert status.failed and "m of room is missing" in status.message


def test_it_rests_so_that_it_can_leave_again(drive):
    wall = World([Polygon.wall((45, -60), (45, 60), 1)])
    run = drive(Scenario(ORIGIN, Goal(36, 0, 5), wall))
    run.planner.set_goals([Goal(36, 0, 5), Goal(0, 0, 5)])
    assert run.run().state is State.ARRIVED and run.planner.goals_reached == 2


def test_a_departure_is_called_off_when_an_obstacle_appears_first(drive):
    run = drive(OPEN_ROAD)
    while run.planner.status.state is not State.DRIVING:
        run.step()
    reveal(run, Disc(3, 0, 0.5))
    assert (run.run().state, max(run.speeds)) == (State.ASSUMPTION_BROKEN, 0)


def test_a_vehicle_in_its_goal_or_without_one_stays(drive):
    run = drive(Scenario(ORIGIN, Goal(1, 1, 5), World()))
    assert (run.run().state, max(run.speeds)) == (State.ARRIVED, 0)
    run.planner.set_goal(None)
    assert (run.run(1).state, max(run.speeds)) == (State.IDLE, 0)


@pytest.mark.parametrize("after", [1.0, 6.0, 16.5])
def test_a_new_goal_while_driving_needs_no_stop(drive, after):
    run, goal = drive(OPEN_ROAD), Goal(30, 30, 5)
    run.run(after)
    run.planner.set_goal(goal)
    assert_arrives(run, goal)


def test_a_new_goal_after_arriving_and_a_cancelled_one(drive):
    run = drive(Scenario(ORIGIN, Goal(15, 0, 5), World()))
    assert_arrives(run)
    run.planner.set_goal(Goal(80, 20, 5))
    run.run(5)
    run.planner.set_goal(None)
    assert (run.run(2.5).state, run.speeds[-1]) == (State.IDLE, 0)
    run.planner.set_goal(Goal(50, 20, 5))
    assert_arrives(run, Goal(50, 20, 5), stops=3)


def test_goals_are_rested_in_in_order_and_a_heading_is_ignored_with_a_warning(drive):
    run, goals = drive(OPEN_ROAD), (Goal(15, 0, 5), Goal(40, 8, 5, yaw=3.0))
    run.planner.set_goals(goals)
    assert "yaw is ignored" in run.planner.warnings[0]
    assert_arrives(run, goals[1], stops=2)
    assert (run.planner.goals_reached, run.planner.finished_at) == (2, run.plan.end)


@pytest.mark.parametrize("distance", [2e4, 1e5])
def test_a_goal_beyond_the_reach_of_a_search_is_refused_at_once(drive, distance):
    run = drive(Scenario(ORIGIN, Goal(distance, 0, 5), World()))
    assert f"too far, {distance / 1e3:g} km away" in run.run(0.3).message


def test_a_new_obstacle_beyond_the_commitment_is_avoided(drive):
    run = drive(OPEN_ROAD)
    run.run(6)
    reveal(run, Disc(run.state[0] + 16, 0, 1))
    assert_arrives(run)


@pytest.mark.parametrize("after", [1.0, 1.8, 6.0])
def test_a_new_obstacle_in_the_committed_plan_is_reported_and_the_vehicle_brakes(drive, after):
    run = drive(OPEN_ROAD)
    run.run(after)
    reveal(run, Disc(run.state[0] + 3.5, 0, 0.5))
    now = run.now
    run.step()
    status = run.planner.status
    assert status.state is State.ASSUMPTION_BROKEN
    assert "the disc of radius 0.5 m" in status.message
    assert run.plan.at(now + 0.16).phase == Phase.BRAKING
    assert run.run() == status


def test_a_vehicle_that_left_its_plan_is_reported(drive):
    run = drive(OPEN_ROAD)
    run.run(6)
    x, y, *rest = run.state
    plan = run.planner.step(run.now, (x, y + 6, *rest))
    assert "6.0 m from its plan" in run.planner.status.message
    assert plan.at(run.now + 0.16).phase == Phase.BRAKING


def test_a_short_sensing_range_is_refused_and_the_stated_one_is_enough(drive, certificate):
    needed = Planner(certificate("paper_car")).required_sensing_range
    with pytest.raises(InputError, match=f"sensing_range: .*needs {needed:g} m"):
        Planner(certificate("paper_car"), PlannerOptions(sensing_range=needed - 0.1))
    assert_arrives(drive(replace(OPEN_ROAD, sensing_range=needed)))
    wall = World([Polygon.wall((30, -50), (30, 50), 0.2)])
    run = drive(replace(OPEN_ROAD, world=wall, sensing_range=needed))
    run.run(30)
    assert State.ASSUMPTION_BROKEN not in run.states
    assert run.clearance > run.planner.inflation


def test_late_solves_are_dropped(drive):
    run = drive(OPEN_ROAD)
    run.run(5)
    before, run.clock = run.plan, lambda: run.now + 0.25
    run.step()
    assert run.plan is before
    assert "late" in run.planner.status.message


def test_a_restart_in_mid_drive_waits_for_rest_and_a_clock_jump_resets(drive):
    planner = drive(OPEN_ROAD).planner
    for step in range(10):
        plan = planner.step(100 + step / 10, (step / 5, 0, 0, 0, 2, 0))
        planner.search()
        assert (planner.status.state, plan.end) == (State.WAITING_FOR_REST, 100)
    for step in range(15):
        plan = planner.step(step / 10, (2, 0, 0, 0, 0, 0))
        planner.search()
        if plan.end > 0:
            break
    assert 0 < plan.end < 10
    assert planner.step(step / 10, (math.nan,) * 6) is plan


def test_a_step_never_searches(drive):
    planner = drive().planner
    for step in range(20):
        planner.step(step / 10, (0, 15, 0, 0, 0, 0))
    assert (planner.status.state, planner.route) == (State.SEARCHING, None)


DEAD_END = [
    Polygon.wall(*ends, 0.5)
    for ends in [((-9, 3), (20, 3)), ((-9, -3), (20, -3)), ((20, -3), (20, 3))]
]


@pytest.mark.parametrize(
    ("world", "state", "message"),
    [
        (World([Disc(1, 1, 1)]), State.START_IN_COLLISION, "(0.00, 0.00) overlaps the disc"),
        (World([Disc(0, 1.92, 1)]), State.START_IN_COLLISION, "within its margin"),
        (World([Disc(4, 0, 1)]), State.NO_ROUTE, "straight run-up"),
        (World([Disc(60, 0, 9)]), State.GOAL_IN_OBSTACLE, "(60.00, 0.00) is inside the disc"),
        (World([Disc(60, 0, 3)]), State.GOAL_IN_OBSTACLE, "too near the disc"),
        (gap_world(1.7).world, State.NO_ROUTE, "close off"),
        (World(DEAD_END), State.NO_ROUTE, "goes forwards"),
        (
            World((), OccupancyGrid(np.zeros((20, 20)), 1.0, (-10, -10, 0))),
            State.GOAL_IN_OBSTACLE,
            "outside the map",
        ),
    ],
)
def test_honest_failures_leave_the_vehicle_standing(drive, world, state, message):
    run = drive(replace(OPEN_ROAD, world=world))
    status = run.run()
    assert (status.state, max(run.speeds)) == (state, 0)
    assert message in status.message


def test_a_goal_too_far_is_refused_and_a_cleared_way_is_taken(drive):
    assert "too far" in drive(Scenario(ORIGIN, Goal(9e3, 9e3, 5), World())).run().message
    run = drive(gap_world(1.7))
    assert run.run().state is State.NO_ROUTE
    reveal(run, *gap_world(4.0).world.obstacles)
    run.run(0.1), run.run(0.1)
    assert_arrives(run)


def test_a_way_round_far_outside_the_first_window_is_found(drive):
    wall = World([Polygon.wall((20, -60), (20, 45), 0.5)])
    assert_arrives(drive(Scenario(ORIGIN, Goal(35, 0, 5), wall)))


@pytest.mark.parametrize("first_failure", range(0, 150, 13))
def test_no_collision_when_every_solve_fails_from_some_step_on(drive, first_failure):
    run = drive(gap_world(2.8, 4.0))
    solve, solves = run.planner.mpc.solve, iter(range(10**6))
    run.planner.mpc.solve = lambda *given: solve(*given) if next(solves) < first_failure else None
    assert run.run().finished
    assert run.speeds[-1] == 0
    assert run.clearance > run.planner.inflation


@pytest.mark.parametrize("seed", range(3))
def test_no_collision_when_solves_fail_or_lie_at_random(drive, seed):
    run, random = drive(gap_world(3.0, 4.0)), np.random.default_rng(seed)
    solve = run.planner.mpc.solve

    def faulty(*given):
        good = solve(*given)
        faults = [None, good + random.normal(0, 2, 5), good * np.nan] if good is not None else []
        return [good, good, *faults][random.integers(2 + len(faults))]

    run.planner.mpc.solve = faulty
    run.run(40)
    assert State.FALLING_BACK in run.states
    assert max(run.speeds) > 0
    assert run.clearance > run.planner.inflation


def eventful_drive(drive, seed, steps):
    """Goals come and go, obstacles appear and vanish, and solves fail, all at random."""
    random = np.random.default_rng(seed)
    run = drive(replace(OPEN_ROAD, sensing_range=[None, 12.0, 25.0][seed % 3]))
    planner, obstacles, solve = run.planner, [], run.planner.mpc.solve
    planner.mpc.solve = lambda *given: solve(*given) if random.random() < 0.8 else None
    excused_until = -1.0
    for _ in range(steps):
        event, (x, y) = random.random(), run.state[:2] + random.uniform(-25, 25, 2)
        if event < 0.03:
            planner.set_goal(Goal(x, y, random.uniform(1, 6)) if event > 0.004 else None)
        elif event < 0.2:
            obstacles = [*obstacles[-25:], Disc(x, y, random.uniform(0.1, 2))]
            reveal(run, *obstacles)
        run.step()
        if planner.status.state is State.ASSUMPTION_BROKEN:
            excused_until = run.plan.end
        if excused_until < run.now < run.plan.end:
            poses = run.plan.poses(0.1, run.now, run.car.l_rear)
            assert run.scenario.world.clearance(poses, run.car.footprint).min() > 0.02
    return run


@pytest.mark.parametrize("seed", range(3))
def test_every_plan_is_clear_whatever_happens(drive, seed):
    assert max(eventful_drive(drive, seed, 250).speeds) > 0
