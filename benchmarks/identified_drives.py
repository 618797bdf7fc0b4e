"""Record, identify, synthesize and drive, with no figure edited by hand.

`hidden` is this project's own plant with seeded figures that the fit is not told. It is logged with
random effects, and then driven with worst ones. The others are cars that it did not model.
"""

import argparse
import math
import random
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from other_cars import GymCar, MultiBodyCar
from vehicles import draw

from offline_synthesis.kinematic.synthesis import synthesize_tiers
from offline_synthesis.kinematic.tiers import choose
from planner_tracker import Driver, Refusal
from planner_tracker.certificate import KinematicCertificate
from planner_tracker.identification.fit import identify
from planner_tracker.identification.geometry import read_geometry
from planner_tracker.identification.recipe import CalibrationDriver, full_area
from planner_tracker.identification.wording import spec_text
from planner_tracker.motion.effects import Effects
from planner_tracker.planning.planner import Planner
from planner_tracker.reading.documents import parse_yaml
from planner_tracker.reading.fields import Fields
from planner_tracker.record.trace import Drive
from planner_tracker.scenario import Scenario
from planner_tracker.simulation.rehearsal import rehearse
from planner_tracker.simulation.scaled_worlds import scaled_world, straight_world
from planner_tracker.specs.kinematic import KinematicVehicle, read_kinematic
from planner_tracker.vehicles.kinematic.simulation.plants import plant_for

MAX_TIME = 400.0
_LIMITS = ("steering", "speed", "reverse_speed", "acceleration", "braking", "lateral_acceleration")
CARS = {
    "mujoco_small": (0.33, (0.46, 0.12, 0.31), (0.41, 2.0, 1.0, 2.0, 2.0, 1.5)),
    "mujoco_large": (2.8, (3.76, 0.93, 1.94), (0.6, 5.0, 2.0, 1.5, 2.0, 1.5)),
    # The multi-body model has no reverse, and f1tenth_gym's is unstable from 0.5 m/s.
    "commonroad": (2.579, (3.5, 1.0, 1.61), (0.6, 5.0, 0.0, 1.5, 2.0, 1.5)),
    "f1tenth_gym": (0.3302, (0.461, 0.119, 0.31), (0.4189, 3.0, 0.0, 3.0, 3.0, 1.5)),
}
"""Wheelbase, footprint and limits: all that the fit is told."""

MakePlant = Callable[[tuple[float, float, float], int], object]


def geometry(name: str) -> KinematicVehicle:
    wheelbase, footprint, limits = CARS[name]
    spec = {
        "name": name,
        "wheelbase": wheelbase,
        "footprint": dict(zip(("front", "rear", "width"), footprint, strict=True)),
        "limits": dict(zip(_LIMITS, limits, strict=True)),
    }
    return read_geometry(Fields(spec, name))[0]


def measured(car: KinematicVehicle, plant: object, show: bool = False) -> KinematicCertificate:
    """From the calibration drive, through the spec's text, to a verified certificate."""
    text = spec_text(identify(car, rehearse(CalibrationDriver(car, *full_area(car)), plant)))
    if show:
        print(text)
    return synthesize_tiers(read_kinematic(parse_yaml(text, car.name)), advise=False)


def drive(certificate: KinematicCertificate, scenario: Scenario, plant) -> dict:
    """Through `Driver`. The summary is of the true state, with the cause of any halt."""
    driver, record = (
        Driver(certificate, scenario),
        Drive(certificate, scenario.world, scenario.goal),
    )
    tracker, halt = driver.tracker, ""
    for k in range(round(MAX_TIME / plant.period)):
        plant.advance(t := round(k * plant.period, 9))
        x, y, yaw, _, speed, _ = plant.measure()
        command = driver.step(t, x, y, yaw, speed)
        plant.apply(command.steering, command.speed, t)
        record.add_plant(t, plant, tracker.course, tracker.state, command)
        halt = halt or (tracker.message if tracker.state.halted else "")
        if driver.finished:
            break
    summary = record.summary()
    summary["arrived"] = driver.arrived and summary["reached_goal"]
    if summary["collided"] or not (summary["arrived"] and summary["within_bound"]):
        flags = ", ".join(
            f"{key} {summary[key]}" for key in ("collided", "within_bound", "arrived")
        )
        print(f"  {certificate.name}, {scenario.source}: {flags}: {halt or driver.message}")
    return summary


def worlds(certificate: KinematicCertificate, seeds: range, make: MakePlant) -> list[dict]:
    sight = Planner(certificate).required_sensing_range
    scenarios = {seed: scaled_world(seed, certificate, sight) for seed in seeds}
    return [drive(certificate, one, make(tuple(one.start), n)) for n, one in scenarios.items()]


def try_car(name: str, seeds: range, show: bool = False, exact: bool = False) -> bool:
    """MuJoCo is logged with white jitter, and driven with that and with jitter that lasts."""
    car, physics = geometry(name), name.startswith("mujoco")
    modes = ("random", "worst") if physics and not exact else ("none",)

    def make(mode: str, start: tuple[float, float, float], seed: int) -> object:
        if physics:
            return plant_for(car, start, 0.0, Effects(mode, seed=seed, model="mujoco"))
        return {"commonroad": MultiBodyCar, "f1tenth_gym": GymCar}[name](start)

    certificate = measured(car, make(modes[0], (0.0, 0.0, 0.0), 10**6 + seeds.start), show)
    met = [
        judge(
            f"{name}, effects {mode}", certificate, worlds(certificate, seeds, partial(make, mode))
        )
        for mode in modes
    ]
    return all(met)


def judge(name: str, certificate: KinematicCertificate, drives: list[dict]) -> bool:
    arrived, contacts = (sum(one[key] for one in drives) for key in ("arrived", "collided"))
    escapes = sum(not one["within_bound"] for one in drives)
    worst, used = max(one["max_position_error"] for one in drives), {}
    for tier in (tier for one in drives for tier in one["tiers"]):
        share = tier["max_position_error"] / tier["position_bound"]
        used[tier["name"]] = max(share, used.get(tier["name"], 0.0))
    ratio = certificate.position_bound / worst if worst else math.inf
    print(
        f"{name}: {arrived} of {len(drives)} arrive, {escapes} escapes, {contacts} contacts; bound "
        f"{certificate.position_bound:g} m, {ratio:.1f} times the worst error of {worst:.3g} m\n"
        f"  used of each tier's bound: {', '.join(f'{k} {v:.0%}' for k, v in used.items())}"
    )
    return not (escapes or contacts) and arrived >= 0.9 * len(drives) and ratio <= 4


def hidden_vehicle(seed: int) -> tuple[KinematicVehicle, KinematicVehicle]:
    """The truth, and what the fit is told. Every second has a trim error, and every third a slip
    that at full lock is up to five times that on a straight."""
    spec, generator = draw(seed).to_mapping(), random.Random(f"trim {seed}")
    del spec["localisation"]
    if seed % 2:
        spec["steering"].update(
            gain=round(generator.uniform(0.9, 1.1), 3),
            offset=round(generator.uniform(-0.03, 0.03), 3),
        )
    if seed % 3 == 0:
        slip, lock = spec["slip"], math.tan(spec["limits"]["steering"])
        for key in ("sideways", "steering"):
            slip[key] /= 2
            slip[f"{key}_growth"] = round(generator.uniform(0, 4) * slip[key] / lock, 4)
    told = {key: spec[key] for key in ("name", "wheelbase", "footprint", "limits")}
    return read_kinematic(Fields(spec, "truth")), read_geometry(Fields(told, "told"))[0]


def searched_bound(car: KinematicVehicle) -> float:
    """The `position_bound` of a synthesis, without the time for its check and its advice."""
    choice = choose(car, lambda _: None)
    return max(choice.laws[tier["law"]]["bound"]["position"] for tier in choice.tiers())


def try_hidden(seeds: range, show: bool = False) -> bool:
    ratios, shares, held, arrived = [], [], 0, 0
    for seed in seeds:
        truth, told = hidden_vehicle(seed)

        def make(start: tuple[float, ...], seed: int, mode: str = "worst", car=truth) -> object:
            return plant_for(car, start, 0.0, Effects(mode, seed=seed))

        try:
            certificate = measured(told, make((0.0, 0.0, seed), seed, "random"), show)
        except Refusal as refusal:
            print(f"  {truth.name}: {refusal}")
            continue
        drives = worlds(certificate, range(seed, seed + 1), make)
        straight = straight_world(certificate)
        drives.append(drive(certificate, straight, make(tuple(straight.start), seed)))
        tiers = [tier for one in drives for tier in one["tiers"]]
        shares.append(
            max((t["max_position_error"] / t["position_bound"] for t in tiers), default=0)
        )
        ratios.append(certificate.position_bound / searched_bound(truth))
        held += all(one["within_bound"] and not one["collided"] for one in drives)
        arrived += all(one["arrived"] for one in drives)
        print(f"{truth.name}: {ratios[-1]:.2f} times the true bound; {shares[-1]:.0%} of it used")
    print(
        f"hidden: holds in {held} of {len(seeds)} and arrives in {arrived}, with up to "
        f"{max(shares):.0%} of a bound used. Bound over the true spec's: {min(ratios):.2f} to "
        f"{max(ratios):.2f}, median {statistics.median(ratios):.2f}"
    )
    return held == len(seeds) and max(ratios) <= 1.5


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    default = ["hidden", "mujoco_small", "mujoco_large", "commonroad"]
    parser.add_argument("cases", nargs="*", default=default, help=f"of hidden, {', '.join(CARS)}")
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--gym", type=Path, help="f1tenth_gym's dynamic_models.py, for that case")
    parser.add_argument("--show", action="store_true", help="print each measured spec")
    parser.add_argument("--exact", action="store_true", help="no jitter on MuJoCo's odometry")
    args = parser.parse_args()
    if "f1tenth_gym" in args.cases and not args.gym:
        parser.error("f1tenth_gym needs --gym")
    GymCar.source, met = args.gym, True
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    for name in args.cases:
        met &= (
            try_hidden(seeds, args.show)
            if name == "hidden"
            else try_car(name, seeds, args.show, args.exact)
        )
    print(f"CPU time: {time.process_time():.0f} s")
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
