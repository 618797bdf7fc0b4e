"""Time of one tracker step (error, κ and monitor), beside κ's parts alone in the same run."""

import argparse
import time

import numpy as np

from planner_tracker import load_certificate
from planner_tracker.certificate import Certificate
from planner_tracker.motion.states import TrackerState
from planner_tracker.reading.files import shipped
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.tyre.simulation.manoeuvres import bang_bang_plan
from planner_tracker.vehicles.tyre.simulation.plant import Plant

TARGET = 100e-6


def timed_drive(certificate: Certificate, steps: int) -> np.ndarray:
    """Seconds of each certified update, and of error and κ alone, on a bang-bang drive."""
    plan = bang_bang_plan(certificate, steps)
    tracker, plant, rows = Tracker(certificate), Plant(certificate, (0.0, 0.0, 0.0)), []
    tracker.set_plan(plan, 0.0)
    for t in np.arange(0.0, plan.end, plant.period).tolist():
        plant.advance(t)
        state, at = plant.measure(), plan.at(t)
        began = time.perf_counter()
        command = tracker.update(t, state, t)
        between = time.perf_counter()
        error = certificate.error(state, at.x_hat, at.u_hat)
        certificate.control(at.elapsed, error, at.x_hat, at.u_hat)
        if command.state is TrackerState.TRACKING:
            rows.append((between - began, time.perf_counter() - between))
        plant.apply(command.steering, command.acceleration)
    if tracker.fault:
        raise SystemExit(f"{certificate.name}: {tracker.message}")
    return np.array(rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("certificates", nargs="*", help="default: every shipped car")
    parser.add_argument("--steps", type=int, default=100, help="planner steps to drive")
    args = parser.parse_args()
    print("| Certificate | Median (µs) | p99 (µs) | Over error and κ alone |")
    print("|---|---|---|---|")
    slowest = 0.0
    for path in args.certificates or sorted(shipped("certificates").glob("*.json")):
        certificate = load_certificate(path)
        if certificate.has_vehicle:
            times = timed_drive(certificate, args.steps)
            (whole, bare), p99 = np.median(times, axis=0), np.percentile(times[:, 0], 99)
            figures = f"{1e6 * whole:.0f} | {1e6 * p99:.0f} | {whole / bare:.1f}"
            print(f"| `{certificate.name}` | {figures} |", flush=True)
            slowest = max(slowest, whole)
    print(f"The target of {1e6 * TARGET:.0f} µs is {'met' if slowest <= TARGET else 'MISSED'}.")
    return int(slowest > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
