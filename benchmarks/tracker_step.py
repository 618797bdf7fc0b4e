"""Time of one tracker step, with its monitor, for every shipped vehicle in the same run."""

import argparse
import time
from collections.abc import Iterator

import numpy as np

from planner_tracker import load_certificate
from planner_tracker.certificate import AnyCertificate, KinematicCertificate
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.states import TrackerState
from planner_tracker.reading.files import shipped
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.kinematic.simulation.legs import Layout, Leg
from planner_tracker.vehicles.tyre.simulation.manoeuvres import bang_bang_plan

YARDSTICK = "paper_car_sampled"
TARGET = 1.5
"""A kinematic step over the yardstick's, at the median."""


def timed_steps(certificate: AnyCertificate) -> Iterator[float]:
    """Seconds of each update under the proved law, on one hard drive after another."""
    while True:
        tracker = Tracker(certificate)
        plant = tracker.model.plant((0.0, 0.0, 0.0), 0.0, Effects("random"))
        if isinstance(certificate, KinematicCertificate):
            tiers = tuple(tier.index for tier in certificate.tiers if tier.speed > 0)
            plan = Layout(certificate, Leg(tiers[:3])).path((0.0, 0.0, 0.0), 0, 0.0)[0]
        else:
            plan = bang_bang_plan(certificate, 100)
        tracker.set_plan(plan, 0.0)
        moved = False
        while not (moved and tracker.state is TrackerState.AT_REST):
            t, state = plant.time, plant.measure()
            began = time.perf_counter()
            command = tracker.update(t, state, t)
            seconds = time.perf_counter() - began
            if tracker.fault:
                raise SystemExit(f"{certificate.name}: {tracker.message}")
            if command.state is TrackerState.TRACKING:
                moved = True
                yield seconds
            plant.apply(*tracker.model.inputs(command), t)
            plant.advance(t + plant.period)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("certificates", nargs="*", help="default: every shipped vehicle")
    parser.add_argument("--steps", type=int, default=100, help="times 20 updates of each")
    args = parser.parse_args()
    paths = args.certificates or sorted(shipped("certificates").glob("*.json"))
    loaded = map(load_certificate, [shipped(f"certificates/{YARDSTICK}.json"), *paths])
    vehicles = {found.name: found for found in loaded if found.has_vehicle}
    drives = {name: timed_steps(certificate) for name, certificate in vehicles.items()}
    times: dict[str, list[float]] = {name: [] for name in drives}
    for _ in range(args.steps):  # In turns, so that all meet the same machine.
        for name, drive in drives.items():
            times[name] += [next(drive) for _ in range(20)]
    print(f"| Certificate | Median (µs) | p99 (µs) | Over `{YARDSTICK}` |\n|---|---|---|---|")
    slowest = 0.0
    for name, certificate in vehicles.items():
        median, p99 = np.percentile(times[name], [50, 99])
        ratio = median / np.median(times[YARDSTICK])
        print(f"| `{name}` | {1e6 * median:.0f} | {1e6 * p99:.0f} | {ratio:.2f} |")
        if isinstance(certificate, KinematicCertificate):
            slowest = max(slowest, ratio)
    print(
        f"The kinematic model's target of {TARGET} is {'met' if slowest <= TARGET else 'MISSED'}."
    )
    return int(slowest > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
