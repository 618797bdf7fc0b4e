"""Seeded cars of the tyre model from rest to rest, with worst effects, through a gate that barely
fits and up to a wall.

Each car drives its yard once undisturbed, and once with each mishap at a random moment. `falsify`'s
drives follow, which need no planner and take the plan's inputs to their limits.
"""

import math
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from random import Random

import numpy as np
from tyre_specs import tyre_spec

from offline_synthesis import make_spec, synthesize
from planner_tracker import Refusal, load_certificate
from planner_tracker.certificate import Certificate
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import Phase, Segment
from planner_tracker.record.trace import Drive
from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.simulation.closed_loop import SimulationOptions, simulate
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.vehicles.tyre.simulation.excursion import room_used
from planner_tracker.vehicles.tyre.simulation.rest_to_rest import CLAIMS, search_drives
from planner_tracker.world import Polygon, World

MISHAPS = ("stop", "killed planner", "lost at the gate", "lost at the wall")
WIDENINGS = (1.15, 1.3, 1.6, 2.0, 3.0, 5.0)
"""Of the room that a route needs beside the body. The first at which the car arrives counts."""
EXPECTED = ("stop_requested", "odometry_stale")
SEARCHED = 10


def yard(moves: Manoeuvres, widening: float) -> tuple[Scenario, float]:
    """A closed yard with a gate, and the gate's x. A wall stands just behind the goal."""
    car, inflation = moves.car, moves.inflation
    body, radius = car.footprint.front + car.footprint.rear, car.turning_radius
    run_up = moves.departure(Segment(Phase.REST, 0.0, 0.0, 0.0, 0.0, 0.0))[-1].final().x
    # The run-up goes where the compass says, and the car needs room to come back from there.
    turned = car.uncertainty.yaw
    aside = turned * (run_up + radius * turned) + car.uncertainty.position
    gate = run_up + 2 * radius * turned + 3 * math.sqrt(radius * aside) + body + car.min_speed
    half = car.footprint.width / 2 + widening * (inflation.passing + moves.slack)
    end = gate + body + 2 * moves.stop_margin + 3 * moves.stop_length(car.min_speed) + body
    wall = end + car.footprint.front + moves.stop_margin + car.footprint.width / 2
    side = aside + 2 * body + 2 * moves.stop_margin + inflation.run_up
    back, thick = -2 * body - inflation.run_up, body / 10

    def box(left: float, low: float, right: float, high: float) -> Polygon:
        return Polygon(((left, low), (right, low), (right, high), (left, high)))

    walls = [box(back - body, -side, back, side), box(wall, -side, wall + body, side)]
    for sign in (-1, 1):
        walls.append(box(gate, sign * half, gate + thick, sign * side))
        walls.append(box(back, sign * side, wall, sign * (side + body)))
    goal = Goal(end, 0.0, max(car.footprint.width, 4 * inflation.stop_error, car.min_speed / 4))
    return Scenario(
        Pose(0.0, 0.0, 0.0), goal, World(walls), source=f"gate of {2 * half:.3f} m"
    ), gate


def drives(moves: Manoeuvres, seed: int, widenings: Counter[float]) -> Iterator[tuple[str, Drive]]:
    certificate, random = moves.envelope.certificate, Random(f"drives {seed}")

    def drive(scenario: Scenario, **mishap: float) -> Drive:
        planner = PlannerOptions(search_limit=2000)
        options = SimulationOptions(
            Effects("worst", seed=seed), planner, max_time=120, record_period=0.02, **mishap
        )
        return simulate(certificate, scenario, options)

    for widening in WIDENINGS:
        scenario, gate = yard(moves, widening)
        first = drive(scenario)
        if first["x"][-1] > gate:
            break
    else:
        widenings[math.inf] += 1
        return
    widenings[widening] += 1
    yield "none", first
    car, t = moves.car, first["t"]
    reach = moves.stop_length(car.min_speed) + car.footprint.front + 0.3 * car.min_speed
    near = t[(first["x"] > gate - reach) & (first["x"] < gate)]
    brakes = t[first["phase"] == Phase.CERTIFIED][-1]
    yield "stop", drive(scenario, stop_at=random.uniform(near[0], near[-1]))
    yield "killed planner", drive(scenario, planner_dies_at=random.uniform(0.5, near[-1]))
    yield "lost at the gate", drive(scenario, odometry_lost_at=random.uniform(near[0], near[-1]))
    yield "lost at the wall", drive(scenario, odometry_lost_at=brakes + random.uniform(-0.3, 0.1))


def shares_of(drive: Drive, inflation: Inflation) -> tuple[float, float]:
    """The most used of the bound in force, and of the room around the last plan that moves."""
    ratios = (
        drive["position_error"] / drive["position_limit"],
        drive["e3"] / drive["heading_limit"],
    )
    moving = [plan for _, plan in drive.plans if plan.segments[-1].phase == Phase.BRAKING]
    if not moving:
        return 0.0, 0.0
    late = drive["t"] >= moving[-1].start
    poses = np.column_stack([drive[name] for name in ("x", "y", "yaw")])[late]
    room = room_used(inflation, moving[-1], drive["t"][late], poses)
    return float(np.nan_to_num(np.abs(ratios)).max()), float(room.max())


def certificate_of(seed: int, kept: Path | None) -> Certificate:
    path = kept / f"tyre_{seed}.json" if kept else None
    if path and path.exists():
        return load_certificate(path)
    certificate = synthesize(make_spec(**tyre_spec(seed)))
    if path:
        certificate.save(path)
    return certificate


def run(seeds: range, kept: Path | None = None) -> int:
    """Print the table. The status is 1 after any contact, escape or false alarm."""
    rows = {mishap: Counter[str]() for mishap in ("none", *MISHAPS)}
    used = {mishap: np.zeros(2) for mishap in rows}
    searched, widenings, cars = dict.fromkeys(CLAIMS, 0.0), Counter[float](), 0
    for seed in seeds:
        try:
            certificate = certificate_of(seed, kept)
            moves = Manoeuvres(Inflation(certificate), PlannerOptions())
        except Refusal as refusal:
            print(f"  tyre_{seed}: {refusal}", flush=True)
            continue
        cars += 1
        for mishap, drive in drives(moves, seed, widenings):
            summary, faults = drive.summary(), [event for event in drive.events if event.fault]
            alarms = [e for e in faults if e.source == "tracker" and e.name not in EXPECTED]
            shares = shares_of(drive, moves.inflation)
            found = {"contacts": summary["collided"], "alarms": bool(alarms)}
            found["escapes"] = max(shares) > 1 or not summary["within_funnel"]
            rows[mishap].update(found, drives=1, arrived=summary["reached_goal"])
            used[mishap] = np.maximum(used[mishap], shares)
            stranded = mishap == "none" and not summary["reached_goal"]
            if names := [name for name in found if found[name]] + ["stranded"] * stranded:
                cause = (alarms or faults)[-1].message if faults else ""
                print(f"  tyre_{seed}, {mishap}: {', '.join(names)}: {cause}", flush=True)
        for claim, (share, _) in search_drives(certificate, Effects(seed=seed), SEARCHED).items():
            searched[claim] = max(searched[claim], share)
            if share > 1:
                print(f"  tyre_{seed}, searched: {share:.0%} of {CLAIMS[claim]}", flush=True)

    columns = ("drives", "contacts", "escapes", "alarms", "arrived")
    total = sum(rows.values(), Counter[str]())
    print(f"{cars} cars of the tyre model, of {len(seeds)} specs")
    print(
        f"{'mishap':18}" + "".join(f"{name:>10}" for name in columns) + "  bound used   room used"
    )
    for mishap, row in (*rows.items(), ("all", total)):
        shares = used.get(mishap, np.max(list(used.values()), axis=0))
        cells = [*(f"{row[name]:10}" for name in columns), *(f"{one:12.0%}" for one in shares)]
        print(f"{mishap:18}" + "".join(cells))
    passed = ", ".join(f"{widenings[one]} at {one:g}" for one in WIDENINGS)
    print(f"Gates passed, by times the room that a route needs: {passed}; ", end="")
    print(f"{widenings[math.inf]} at none.\n{SEARCHED * cars} searched drives used at most:")
    print(*(f"{share:8.0%} of {CLAIMS[claim]}" for claim, share in searched.items()), sep="\n")
    print(f"CPU time: {time.process_time():.0f} s")
    failed = any(total[name] for name in ("contacts", "escapes", "alarms"))
    return int(failed or max(searched.values()) > 1)
