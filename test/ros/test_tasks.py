"""How Nav2's actions end, with none of their message types."""

import numpy as np
import pytest

from planner_tracker.motion.status import FAILURES, PlannerState
from planner_tracker.ros.tasks import (
    ABORTED,
    ACTIONS,
    FOLLOW_PATH,
    SUCCEEDED,
    THROUGH_POSES,
    TO_POSE,
    Task,
    distance_left,
)
from planner_tracker.scenario import Goal

HERE = (1.0, 2.0)


@pytest.mark.parametrize(
    ("action", "state", "code"),
    [
        (TO_POSE, "goal_in_obstacle", 206),
        (TO_POSE, "no_route", 208),
        (THROUGH_POSES, "start_in_collision", 305),
        (FOLLOW_PATH, "no_route", 106),
    ],
)
def test_a_failure_has_nav2s_code(action, state, code):
    assert Task(action, 0, 10).after_step(0, state, "why", HERE)[:2] == (ABORTED, code)


@pytest.mark.parametrize("action", ACTIONS)
def test_every_end_of_the_planner_ends_the_task(action):
    task = Task(action, 0, 10)
    assert task.after_step(500, "driving", "", HERE) is None
    assert task.after_step(501, "arrived", "", HERE) == (SUCCEEDED, 0, "")
    for state in FAILURES:
        task = Task(action, 0, 10)
        at_once, later = (task.after_step(now, state.value, "", HERE) for now in (1, 11))
        assert later.code and (at_once is None) == (state is PlannerState.SCANS_LOST)


def test_a_held_vehicle_keeps_its_task_for_a_while():
    task = Task(TO_POSE, 0, 10)
    for now, state in ((0, "waiting_for_world"), (9, "driving"), (11, "waiting_for_tracker")):
        assert task.after_step(now, state, "", HERE) is None
    assert task.held(20, "waiting_for_odometry", "none comes") is None
    outcome = task.held(21, "waiting_for_odometry", "none comes")
    assert outcome == (ABORTED, 105, "waiting_for_odometry: none comes")
    assert task.held(22, "input_refused", "the goal is refused: it is in frame 'x'").code == 202


def test_the_distance_left_runs_along_the_route_and_on_to_later_goals():
    route, goals = np.array([(1, 5, 0), (5, 5, 0)]), [Goal(5, 5, 1), Goal(8, 9, 1)]
    assert distance_left(HERE, route, goals) == 3 + 4 + 5
    assert distance_left(HERE, None, goals) == 5 + 5


def test_a_vehicle_that_ignores_its_commands_makes_no_progress():
    """A search is not held against it, and neither is a slow drive."""
    task = Task(TO_POSE, 0, 10)
    assert not any(task.after_step(now, "searching", "", HERE) for now in range(100))
    assert not any(task.after_step(now, "driving", "", (now / 50, 0)) for now in range(100, 200))
    states = ("driving", "searching", "waiting_for_rest")
    ends = [task.after_step(now, states[now % 3], "", HERE) for now in range(200, 250)]
    assert not any(ends[:44]) and ends[-1].code == 105


def test_a_transform_that_is_missing_or_old_is_a_tf_error():
    for message in ("no transform from 'odom' to 'map' is known", "the transform is 4.0 s old"):
        assert Task(THROUGH_POSES, 0, 0).held(0, "input_refused", message).code == 302
