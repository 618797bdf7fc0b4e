"""The BMW 320i on CommonRoad's multi-body model: the paper's scenario and seeded worlds."""

import argparse
from collections.abc import Iterator

from planner_tracker import load_certificate
from planner_tracker.certificate import Certificate
from planner_tracker.motion.effects import Effects
from planner_tracker.planning.planner import Planner
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import Scenario, load_scenario
from planner_tracker.simulation.closed_loop import SimulationOptions, simulate
from planner_tracker.simulation.random_worlds import random_world


def scenarios(certificate: Certificate, worlds: int) -> Iterator[tuple[str, Scenario]]:
    """The paper's scenario, then the first worlds that have a route."""
    yield "paper", load_scenario(shipped("scenarios/paper.yaml"))
    clearance, seed = Planner(certificate).route_clearance + 0.1, 0
    while worlds:
        world = random_world(seed, certificate.vehicle, clearance)
        if world.has_route:
            yield f"{world.kind} {seed}", world.scenario
            worlds -= 1
        seed += 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("certificate", nargs="?", default=shipped("certificates/bmw_320i.json"))
    parser.add_argument("--worlds", type=int, default=20)
    args = parser.parse_args()
    certificate, unsafe, arrived = load_certificate(args.certificate), 0, 0
    print("| World | Goal | Distance (m) | Clearance (m) | Position error (m) | Level | Safe |")
    print("|---|---|---|---|---|---|---|")
    for seed, (name, scenario) in enumerate(scenarios(certificate, max(0, args.worlds))):
        options = SimulationOptions(Effects(seed=seed, model="commonroad"))
        result = simulate(certificate, scenario, options).summary()
        inside = all(result[f"within_{what}"] for what in ("bound", "funnel", "envelope"))
        safe = inside and not result["collided"]
        unsafe, arrived = unsafe + (not safe), arrived + result["reached_goal"]
        print(
            f"| {name} | {result['reached_goal']} | {result['distance']:.0f} "
            f"| {result['min_clearance']:.2f} | {result['max_position_error']:.3f} "
            f"| {result['max_level'] or 0:.2f} | {safe} |",
            flush=True,
        )
    print(
        f"{arrived} of {seed + 1} reached the goal; {unsafe} had a collision or an escape. "
        f"The bound is {certificate.position_bound:.3f} m."
    )
    return int(unsafe > 0)


if __name__ == "__main__":
    raise SystemExit(main())
