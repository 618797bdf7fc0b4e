"""Plans: closed-form arcs, look-up by time, and what a plan may not be."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from planner_tracker.motion.plan import Phase, Plan, Segment


def arc_and_stop(start=0.0):
    arc = Segment(Phase.CERTIFIED, start, 0.1, 1.0, 2.0, 0.5, 3.0, 0.3)
    stop = Segment(Phase.BRAKING, arc.end, 1.5, *arc.final().x_hat, 3.0, 0.3, -2.0)
    return Plan((arc, stop), "digest", arc.end)


@pytest.mark.parametrize("seed", range(10))
def test_segments_agree_with_numerical_integration(seed):
    random = np.random.default_rng(seed)
    speed, acceleration = random.uniform(2, 4), random.choice([0.0, -1.5, 1.0])
    curvature = random.choice([0.0, 1e-12, random.uniform(-1, 1)])
    segment = Segment(
        Phase.BRAKING, 7.0, 1.2, 1.0, -2.0, 3.0, speed, curvature * speed, acceleration
    )

    def flow(_, state):
        yaw, v = state[2:]
        return [v * math.cos(yaw), v * math.sin(yaw), curvature * v, acceleration]

    exact = solve_ivp(flow, (0, 1.2), [1.0, -2.0, 3.0, speed], rtol=1e-11, atol=1e-11).y[:, -1]
    end = segment.final()
    assert [*end.x_hat, end.speed] == pytest.approx(exact, abs=1e-8)
    assert end.turn_rate == pytest.approx(curvature * exact[3])


@pytest.mark.parametrize("start", [0.0, 1.8e9])
def test_a_plan_switches_on_time_and_then_rests_for_ever(start):
    plan = arc_and_stop(start)
    assert plan.at(start + 0.05).elapsed == pytest.approx(0.05, abs=1e-6)
    assert plan.at(plan.segments[1].start)[:2] == (Phase.BRAKING, 0.0)
    assert plan.at(start - 5).x_hat == (1.0, 2.0, 0.5)
    rest = plan.at(start + 1e6)
    assert (rest.phase, rest.u_hat, rest.acceleration) == (Phase.REST, (0.0, 0.0), 0.0)
    assert rest.x_hat == plan.segments[1].final().x_hat
    assert plan.poses(0.1)[-1] == pytest.approx(rest.x_hat)


def test_malformed_plans_cannot_be_made():
    arc, stop = arc_and_stop().segments
    for segments, cause in [
        ((), "at least one"),
        ((arc,), "end in a stop"),
        ((arc, stop._replace(duration=1.0)), "end in a stop"),
        ((arc, stop._replace(start=0.2)), "back to back"),
        ((arc._replace(x=math.nan), stop), "finite"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Plan(segments, "digest", 0.0)
