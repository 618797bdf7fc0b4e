"""Closed-loop drives with a solver that fails at random, returns nonsense, or fails for good."""

import argparse
from collections import Counter
from collections.abc import Callable

import numpy as np

from planner_tracker import load_certificate
from planner_tracker.certificate import Certificate
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import Scenario
from planner_tracker.simulation.closed_loop import Simulation, SimulationOptions
from planner_tracker.simulation.random_worlds import gap_world, random_world

Fault = Callable[[int, np.ndarray], np.ndarray | None]
"""From a solve's number and its true solution to what the planner is given."""


def drive(certificate: Certificate, scenario: Scenario, fault: Fault) -> Counter[str]:
    simulation = Simulation(certificate, scenario, SimulationOptions(max_time=300))
    solve, counts = simulation.planner.mpc.solve, Counter(drives=1)

    def faulty(*arguments: np.ndarray) -> np.ndarray | None:
        solution = solve(*arguments)
        counts["solves"] += 1
        return None if solution is None else fault(counts["solves"] - 1, solution)

    simulation.planner.mpc.solve = faulty  # type: ignore[method-assign,assignment]
    summary = simulation.run().summary()
    counts["reached"], counts["collided"] = int(summary["reached_goal"]), int(summary["collided"])
    counts["escaped"] = int(not (summary["within_bound"] and summary["within_envelope"]))
    counts["at rest"] = int(abs(simulation.plant.state[4]) < 0.05)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--certificate", default=shipped("certificates/paper_car.json"))
    parser.add_argument("--worlds", type=int, default=15)
    parser.add_argument("--every", type=int, default=1, help="try only every so many steps k")
    args = parser.parse_args()
    certificate, random = load_certificate(args.certificate), np.random.default_rng(0)
    worlds = [random_world(seed, certificate.vehicle).scenario for seed in range(args.worlds)]
    faults: dict[str, Fault] = {
        "50% of solves fail": lambda _, good: None if random.random() < 0.5 else good,
        "90% of solves fail": lambda _, good: None if random.random() < 0.9 else good,
        "30% return nonsense": lambda _, good: (
            good + random.normal(0, 1, 5) if random.random() < 0.3 else good
        ),
    }
    cases = {name: [(world, fault) for world in worlds] for name, fault in faults.items()}
    gap = gap_world(2.6, 4.0)
    solves = drive(certificate, gap, lambda _, good: good)["solves"]
    cases["all fail from step k"] = [
        (gap, lambda number, good, first=first: good if number < first else None)  # type: ignore[misc]
        for first in range(0, solves, args.every)
    ]
    columns, safe = ("drives", "reached", "at rest", "collided", "escaped"), True
    print(f"{'':22}" + "".join(f"{column:>10}" for column in columns))
    for name, runs in cases.items():
        total = sum((drive(certificate, *run) for run in runs), Counter[str]())
        print(f"{name:22}" + "".join(f"{total[column]:>10}" for column in columns), flush=True)
        safe &= not total["collided"] and not total["escaped"]
    return 0 if safe else 1


if __name__ == "__main__":
    raise SystemExit(main())
