"""`mismatch` finds in a simulated drive about what the plant was given."""

import numpy as np
import pytest
from driving import Rig

from planner_tracker.motion.effects import Effects
from planner_tracker.report.results import write_results
from planner_tracker.vehicles.tyre.simulation.bicycle import Disturbance
from planner_tracker.vehicles.tyre.simulation.manoeuvres import bang_bang_plan
from planner_tracker.vehicles.tyre.simulation.mismatch import mismatch


def measured(proof, effects, folder):
    """As the guide does it, from the file; and the spec's sizes."""
    write_results(Rig(proof, bang_bang_plan(proof, 20), effects).finish().drive, folder)
    log = np.genfromtxt(folder / "trace.csv", delimiter=",", names=True)
    stated = [getattr(proof.vehicle.uncertainty, name) for name in Disturbance._fields]
    found = np.array(mismatch(proof.vehicle, log))
    return found, np.array(stated)


@pytest.mark.parametrize("name", ["f1tenth_robust", "paper_car_robust", "bmw_320i"])
@pytest.mark.parametrize("mode", ["random", "worst"])
def test_a_plant_within_its_spec_is_measured_within_it(certificate, tmp_path, name, mode):
    found, stated = measured(certificate(name), Effects(mode), tmp_path)
    assert (found <= 1.05 * stated + 1e-4).all() and (found >= 0.5 * stated).all()


@pytest.mark.parametrize("name", ["f1tenth", "paper_car_sampled"])
def test_an_ideal_plant_shows_no_mismatch(certificate, tmp_path, name):
    assert (measured(certificate(name), Effects(), tmp_path)[0] < (0.05, 0.01, 0.02, 0.001)).all()


def test_disturbances_beyond_the_spec_show(certificate, tmp_path):
    effects = Effects("worst", 2.0, ("disturbance",))
    found, stated = measured(certificate("f1tenth_robust"), effects, tmp_path)
    assert (
        found[1] == pytest.approx(2 * stated[1], rel=0.05) and (found[2:] > 1.2 * stated[2:]).all()
    )
