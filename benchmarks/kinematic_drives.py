"""Seeded kinematic vehicles from rest to rest, with worst effects, through gaps that barely fit.

Each vehicle gets two tunnels: one for its narrowest tier at a crawl, and one for its fastest tier
at full speed. It drives each undisturbed, and then with two of the four mishaps, at random moments
in or near the tunnel. One seeded world with a mishap follows.
"""

import argparse
import math
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from random import Random

from vehicles import certify

from planner_tracker import Refusal, load_certificate
from planner_tracker.certificate import KinematicCertificate
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.planning.planner import Planner
from planner_tracker.record.trace import Drive
from planner_tracker.simulation.closed_loop import SimulationOptions, simulate
from planner_tracker.simulation.scaled_worlds import scaled_world, tunnel_world

MISHAPS = ("stop", "killed planner", "lost odometry", "odometry returns")
WIDENINGS = (1.05, 1.25, 1.6)
"""Of the room that a tier needs beside the body. The first at which the planner drives counts."""
EXPECTED = ("stop_requested", "odometry_stale")


def options_for(
    mishap: str, moment: float, random: Random, search_limit: int = 3000
) -> SimulationOptions:
    """The short search spares time at a tunnel that is too narrow for the planner."""
    timing = {
        "none": {},
        "stop": {"stop_at": moment, "resume_at": moment + random.uniform(0, 3)},
        "killed planner": {"planner_dies_at": moment},
        "lost odometry": {"odometry_lost_at": moment},
        "odometry returns": {"odometry_lost_at": moment, "odometry_lost_for": random.uniform(0, 1)},
    }[mishap]
    effects = Effects("worst", seed=random.randrange(2**31))
    return SimulationOptions(
        effects,
        PlannerOptions(search_limit=search_limit),
        max_time=300,
        record_period=0.02,
        **timing,
    )


def tunnel_drives(
    certificate: KinematicCertificate,
    fast: bool,
    mishaps: list[str],
    random: Random,
    widenings: Counter[float],
) -> Iterator[tuple[str, Drive]]:
    car, forwards = certificate.vehicle, [tier for tier in certificate.tiers if tier.speed > 0]
    body, width = car.footprint.front + car.footprint.rear, car.footprint.width
    needed, run_up = min(tier.corridor() for tier in forwards), body
    if fast:
        tier = max(forwards, key=lambda tier: tier.speed)
        needed, run_up = tier.corridor(tier.speed), body + tier.speed**2 / car.acceleration
    for widening in WIDENINGS:
        scenario = tunnel_world(certificate, width + widening * (needed - width), run_up)
        first = simulate(certificate, scenario, options_for("none", 0.0, random))
        near = first["t"][(first["x"] > run_up) & (first["x"] < run_up + 4 * body)]
        if len(near):
            break
    else:
        widenings[math.inf] += 1
        return
    widenings[widening] += 1
    yield "none", first
    for mishap in mishaps:
        options = options_for(mishap, random.uniform(near[0], near[-1]), random)
        yield mishap, simulate(certificate, scenario, options)


def drives(
    certificate: KinematicCertificate, seed: int, widenings: Counter[float]
) -> Iterator[tuple[str, Drive]]:
    random = Random(f"drives {seed}")
    dealt = random.sample(MISHAPS, len(MISHAPS))
    for fast in (False, True):
        yield from tunnel_drives(certificate, fast, dealt[fast::2], random, widenings)
    sight = Planner(certificate).required_sensing_range
    world = scaled_world(seed, certificate, sight)
    mishap = random.choice(MISHAPS)
    options = options_for(mishap, random.uniform(3, 15), random, PlannerOptions().search_limit)
    yield mishap, simulate(certificate, world, options)


def certificate_of(seed: int, kept: Path | None) -> KinematicCertificate:
    path = kept / f"vehicle_{seed}.json" if kept else None
    if path and path.exists():
        return load_certificate(path)
    certificate = certify(seed)
    if path:
        certificate.save(path)
    return certificate


def run(seeds: range, kept: Path | None = None) -> int:
    """Print the table. The status is 1 after any contact, escape or false alarm."""
    rows = {mishap: Counter[str]() for mishap in ("none", *MISHAPS)}
    shares, widenings, vehicles = dict.fromkeys(rows, 0.0), Counter[float](), 0
    for seed in seeds:
        try:
            certificate = certificate_of(seed, kept)
        except Refusal as refusal:
            print(refusal)
            continue
        vehicles += 1
        for mishap, drive in drives(certificate, seed, widenings):
            summary, faults = drive.summary(), [event for event in drive.events if event.fault]
            alarms = [e for e in faults if e.source == "tracker" and e.name not in EXPECTED]
            found = {"contacts": summary["collided"], "escapes": not summary["within_bound"]}
            found["alarms"] = bool(alarms)
            rows[mishap].update(found, drives=1, arrived=summary["reached_goal"])
            for tier in summary["tiers"]:
                share = tier["max_position_error"] / tier["position_bound"]
                shares[mishap] = max(shares[mishap], share)
            stranded = not summary["reached_goal"] and mishap not in MISHAPS[1:3]
            if names := [name for name in found if found[name]] + ["stranded"] * stranded:
                cause = (alarms or faults)[-1].message if faults else ""
                where = f"{certificate.name}, {summary['scenario']}, {mishap}"
                print(f"  {where}: {', '.join(names)}: {cause}", flush=True)

    columns = ("drives", "contacts", "escapes", "alarms", "arrived")
    total = sum(rows.values(), Counter[str]())
    print(f"{vehicles} kinematic vehicles of {len(seeds)} specs")
    print(f"{'mishap':18}" + "".join(f"{name:>10}" for name in columns) + "  bound used")
    for mishap, row in (*rows.items(), ("all", total)):
        share = shares.get(mishap, max(shares.values()))
        print(f"{mishap:18}" + "".join(f"{row[name]:10}" for name in columns) + f"{share:12.0%}")
    entered = (f"{widenings[one]} at {one:g}" for one in WIDENINGS)
    print(
        f"Tunnels entered, by times the room that the tier needs: {', '.join(entered)}; "
        f"{widenings[math.inf]} at none. CPU time: {time.process_time():.0f} s"
    )
    return int(any(total[name] for name in ("contacts", "escapes", "alarms")))


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, default=60, help="specs")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="of certificates, between runs")
    args = parser.parse_args(arguments)
    return run(range(args.first, args.first + args.count), args.keep)


if __name__ == "__main__":
    raise SystemExit(main())
