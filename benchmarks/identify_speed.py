"""The CPU time of `identify` on long bags at 100 Hz, against that of `synthesize` on its result.

Both run as the commands that a user types, imports included.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from planner_tracker.bags.drive_log import write_log
from planner_tracker.identification.geometry import load_geometry
from planner_tracker.identification.log import Log
from planner_tracker.identification.recipe import CalibrationDriver, full_area
from planner_tracker.motion.effects import Effects
from planner_tracker.reading.files import shipped
from planner_tracker.simulation.rehearsal import rehearse
from planner_tracker.vehicles.kinematic.simulation.plant import KinematicPlant

SPEC = shipped("vehicles/f1tenth_car.yaml")


def long_log(seconds: float) -> Log:
    """The calibration drive, again and again."""
    car = replace(load_geometry(SPEC)[0], period=0.01)
    plant, parts = KinematicPlant(car, (0.0, 0.0, 0.0), effects=Effects()), []
    while plant.time < seconds:
        parts.append(rehearse(CalibrationDriver(car, *full_area(car)), plant))
        plant.advance(plant.time + plant.period)
    count = round(seconds / plant.period)
    odometry = np.vstack([part.odometry for part in parts])[:count]
    return Log("", odometry, np.vstack([part.commands for part in parts])[:count])


def cpu_time(*arguments: object) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "planner_tracker", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="keep the bags here, and reuse them"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, commands = args.keep or Path(scratch), []
        for minutes in (10, 100):
            if not (bag := folder / f"{minutes}_minutes").exists():
                write_log(long_log(60 * minutes), bag)
            commands.append(("identify", SPEC, bag, "-o", folder / f"{minutes}.yaml"))
        commands.insert(1, ("synthesize", folder / "10.yaml", "-o", folder / "10.json"))
        # They take turns, since a shared machine's speed drifts.
        rounds = [[cpu_time(*command) for command in commands] for _ in range(5)]
    short, synthesis, long = np.min(rounds, axis=0)
    print(f"10 minutes: {short:.1f} s, {short / synthesis:.2f} of a synthesis (target: at most 1)")
    print(f"100 minutes: {long:.1f} s, {long / short:.1f} times as long (target: at most 12)")
    return int(short > synthesis or long > 12 * short)


if __name__ == "__main__":
    raise SystemExit(main())
