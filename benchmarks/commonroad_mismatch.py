"""The mismatch of CommonRoad's multi-body model with the BMW's spec, under a bang-bang planner."""

import argparse

import numpy as np

from planner_tracker import load_certificate
from planner_tracker.certificate import Certificate
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.states import TrackerState
from planner_tracker.reading.files import shipped
from planner_tracker.record.trace import Drive
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.tyre.simulation.bicycle import Disturbance
from planner_tracker.vehicles.tyre.simulation.manoeuvres import bang_bang_plan
from planner_tracker.vehicles.tyre.simulation.mismatch import mismatch
from planner_tracker.vehicles.tyre.simulation.plant import Plant


def certified_drive(certificate: Certificate, steps: int, seed: int) -> Drive:
    """The certified phase of one drive, with the longest delay that the certificate covers."""
    plan = bang_bang_plan(certificate, steps, seed)
    plant = Plant(certificate, (0.0, 0.0, 0.0), effects=Effects("worst", model="commonroad"))
    tracker, drive = Tracker(certificate), Drive(certificate)
    tracker.set_plan(plan, 0.0)
    for t in np.arange(0.0, plan.end, plant.period).tolist():
        plant.advance(t + 1e-9)  # so that a command which is due now is in the row
        command = tracker.update(t, plant.measure(), t)
        plant.apply(command.steering, command.acceleration, t)
        if command.state is TrackerState.TRACKING:
            inputs = (plant.steering_command, plant.acceleration)
            drive.add_sample(t, plant.state, *inputs, plan, command.state, plant.wheel_angle)
    if tracker.fault:
        raise SystemExit(f"seed {seed}: {tracker.message}")
    return drive


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("certificate", nargs="?", default=shipped("certificates/bmw_320i.json"))
    parser.add_argument("--drives", type=int, default=3, help="of one minute each")
    args = parser.parse_args()
    certificate = load_certificate(args.certificate)
    drives = [certified_drive(certificate, 600, seed) for seed in range(args.drives)]
    measured = np.max([mismatch(certificate.vehicle, drive) for drive in drives], axis=0)
    stated = [getattr(certificate.vehicle.uncertainty, name) for name in Disturbance._fields]
    print("| Disturbance | Measured | In the spec |\n|---|---|---|")
    for name, found, size in zip(Disturbance._fields, measured, stated, strict=True):
        print(f"| `{name}` | {found:.3g} | {size:g} |")
    error, level = (max(one[name].max() for one in drives) for name in ("position_error", "level"))
    print(f"Largest position error {error:.3f} m, largest level {level:.2f}.")
    return int((measured > stated).any())


if __name__ == "__main__":
    raise SystemExit(main())
