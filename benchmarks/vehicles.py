"""Seeded vehicles of the kinematic model: how many get a certificate with no tuning.

Sizes run from the LIMO's to the Autoware car's. Each error is drawn on its own, from well below
the shipped specs' to well above them.
"""

import argparse
import math
import random
import statistics
import time
from pathlib import Path

from offline_synthesis.kinematic.synthesis import synthesize_tiers
from planner_tracker import Refusal
from planner_tracker.certificate import KinematicCertificate
from planner_tracker.reading.fields import Fields
from planner_tracker.specs.kinematic import KinematicVehicle, read_kinematic

TARGET = 0.95


def draw(seed: int) -> KinematicVehicle:
    """The vehicle of that seed."""
    generator = random.Random(f"vehicle {seed}")

    def between(low: float, high: float, scale: float = 1.0) -> float:
        return float(f"{scale * math.exp(generator.uniform(math.log(low), math.log(high))):.3g}")

    def lag(low: float, high: float) -> list[float]:
        longest = between(low, high)
        return [between(0.4, 0.95, longest), longest]

    def sometimes(low: float, high: float) -> float:
        return between(low, high) * (generator.random() < 0.35)

    wheelbase = between(0.2, 2.79)
    speed = between(1.2, 5.5, math.sqrt(wheelbase))
    spec = {
        "name": f"vehicle_{seed}",
        "model": "kinematic",
        "wheelbase": wheelbase,
        "footprint": {
            "front": between(1.15, 1.45, wheelbase),
            "rear": between(0.15, 0.45, wheelbase),
            "width": between(0.65, 1.2, wheelbase),
        },
        "limits": {
            "steering": between(0.35, 0.75),
            "speed": speed,
            "reverse_speed": between(0.2, 1.0, speed) * (generator.random() < 0.9),
            "acceleration": between(0.7, 3.0),
            "braking": between(1.0, 4.0),
            "lateral_acceleration": between(0.8, 3.0),
        },
        "steering": {
            "lag": lag(0.04, 0.35),
            "rate": between(0.2, 5.0),
            "dead_time": sometimes(0.02, 0.25),
        },
        "speed_loop": {
            "lag": lag(0.1, 0.7),
            "error": between(0.01, 0.12),
            "dead_time": sometimes(0.02, 0.2),
        },
        "slip": {"sideways": between(0.002, 0.05), "steering": between(0.002, 0.04)},
        "odometry": {
            "period": between(0.01, 0.1),
            "delay": between(0.005, 0.1),
            "position": between(0.001, 0.03),
            "yaw": between(0.001, 0.025),
            "speed": between(0.005, 0.1),
        },
        "localisation": {"position": sometimes(0.005, 0.05), "yaw": sometimes(0.002, 0.02)},
    }
    return read_kinematic(Fields(spec, spec["name"]))


def certify(seed: int) -> KinematicCertificate:
    """Raises Refusal if that vehicle gets none."""
    return synthesize_tiers(draw(seed), advise=False)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="write the certificates there")
    args = parser.parse_args()
    whole, seconds, widths = 0, [], []
    for seed in range(args.first, args.first + args.count):
        began = time.process_time()
        try:
            certificate = certify(seed)
        except Refusal as refusal:
            print(refusal, flush=True)
            continue
        finally:
            seconds.append(time.process_time() - began)
        if args.keep:
            certificate.save(args.keep / f"{certificate.name}.json")
        for line in certificate.data["given_up"]:
            print(f"{certificate.name}: {line}", flush=True)
        whole += not certificate.data["given_up"]
        narrowest = min(tier.corridor() for tier in certificate.tiers)
        widths.append(narrowest / certificate.vehicle.footprint.width)
    print(f"{len(widths)} of {args.count} got a certificate, and {whole} with nothing given up.")
    if widths:
        print(
            f"The narrowest corridor is {statistics.median(widths):.2f} times the vehicle's width "
            f"at the median, and {max(widths):.1f} at most."
        )
    print(
        f"CPU time: {statistics.median(seconds):.1f} s at the median, {max(seconds):.0f} s at most."
    )
    return int(len(widths) < TARGET * args.count)


if __name__ == "__main__":
    raise SystemExit(main())
