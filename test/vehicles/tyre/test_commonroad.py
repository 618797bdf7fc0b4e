"""A model that we did not write: the BMW 320i on CommonRoad's multi-body model."""

from importlib.util import find_spec

import numpy as np
import pytest
from driving import Rig
from scipy.integrate import solve_ivp

from planner_tracker.motion.effects import Effects
from planner_tracker.planning.planner import Planner
from planner_tracker.reading.files import shipped
from planner_tracker.report.results import failures
from planner_tracker.scenario import load_scenario
from planner_tracker.simulation.closed_loop import SimulationOptions, simulate
from planner_tracker.simulation.random_worlds import random_world
from planner_tracker.vehicles.tyre.simulation.bicycle import Actuator, Bicycle, Disturbance
from planner_tracker.vehicles.tyre.simulation.manoeuvres import bang_bang_plan
from planner_tracker.vehicles.tyre.simulation.mismatch import mismatch

pytestmark = pytest.mark.skipif(
    find_spec("vehiclemodels") is None, reason="commonroad-vehicle-models is not installed"
)


def test_the_wrapper_agrees_with_scipy_on_commonroads_own_function(certificate):
    from vehiclemodels.init_mb import init_mb
    from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

    from planner_tracker.vehicles.tyre.simulation.commonroad import MultiBody, parameters_for

    car = certificate("bmw_320i").vehicle
    parameters = parameters_for(car)
    model = MultiBody(car, (0, 0, 0, 0, 3, 0), Actuator(0.05, 0.4))
    model.advance(0.25, 0.2, 1.0, Disturbance())
    assert model.steering == pytest.approx(0.4 * 0.25)
    model.advance(0.55, 0.2, 1.0, Disturbance())
    exact = solve_ivp(
        lambda _, x: vehicle_dynamics_mb(list(x), [(0.2 - x[2]) / 0.05, 1.0], parameters),
        (0, 0.8),
        init_mb([0, 0, 0, 3, 0, 0, 0], parameters),
        "RK23",
        max_step=2e-4,
    ).y[:, -1]
    assert model.state == pytest.approx(exact[[0, 1, 4, 5, 3, 10]], abs=2e-3)


def test_the_mismatch_of_the_bicycle_model_is_the_disturbance_put_in(certificate):
    car = certificate("bmw_320i").vehicle
    put_in = Disturbance(0.1 * car.mass * car.l_rear / car.yaw_inertia, 0.2, -0.1, 0.004)
    model, rows = Bicycle(car, (0, 0, 0, 0, 3, 0), Actuator(0.05, 0.4)), []
    for step in range(500):
        rows.append((step * 1e-3, *model.state[3:], model.steering, 0.5))
        model.advance(1e-3, 0.1, 0.5, put_in)
    names = ("t", "yaw_rate", "vx", "vy", "steering", "acceleration")
    log = dict(zip(names, np.transpose(rows), strict=True))
    assert mismatch(car, log) == pytest.approx(np.abs(put_in), rel=0.02)


def test_the_spec_covers_the_mismatch_under_a_bang_bang_planner(certificate):
    bmw = certificate("bmw_320i")
    drive = Rig(bmw, bang_bang_plan(bmw, 120), Effects("none", model="commonroad")).finish().drive
    certified = np.isfinite(drive["level"])
    names = ("t", "yaw_rate", "vx", "vy", "steering", "acceleration")
    measured = mismatch(bmw.vehicle, {name: drive[name][certified] for name in names})
    for name, size in measured._asdict().items():
        assert 0 < size <= getattr(bmw.vehicle.uncertainty, name)
    assert failures(drive.summary()) == [] and drive["vx"][-1] == 0


@pytest.mark.parametrize("seed", [None, 0])
def test_the_bmw_drives_to_the_goal(certificate, seed):
    bmw = certificate("bmw_320i")
    scenario = load_scenario(shipped("scenarios/paper.yaml"))
    if seed is not None:
        scenario = random_world(seed, bmw.vehicle, Planner(bmw).route_clearance + 0.1).scenario
    summary = simulate(bmw, scenario, SimulationOptions(Effects(model="commonroad"))).summary()
    assert failures(summary) == [] and summary["reached_goal"]
    assert "evidence, not proof" in " ".join(summary["notes"])
