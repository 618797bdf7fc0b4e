"""How near the bound that `identify` estimates is to that of a real search, on seeded vehicles."""

import argparse
import statistics

from vehicles import draw

from offline_synthesis.kinematic.advice import improved
from offline_synthesis.kinematic.export import export
from offline_synthesis.kinematic.search import find_law
from offline_synthesis.kinematic.tiers import requests
from planner_tracker.identification.cost import estimated_bound, savings
from planner_tracker.specs.kinematic import KinematicVehicle


def searched_bound(car: KinematicVehicle) -> float | None:
    outcome = find_law(car, requests(car, car.max_speed)["top"])
    return export(outcome.design)["bound"]["position"] if outcome.is_law else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=20)
    ratios, agreed = [], 0
    for car in map(draw, range(parser.parse_args().vehicles)):
        if bound := searched_bound(car):
            ratios.append(estimated_bound(car) / bound)
            first, *others = (
                searched_bound(improved(car, key, 2.0)) or bound for key in list(savings(car))[:3]
            )
            agreed += first <= min(others)
    print(
        f"estimate over search: {min(ratios):.2f} to {max(ratios):.2f}, median "
        f"{statistics.median(ratios):.2f}; of its first three figures, the first saves most in "
        f"{agreed} of {len(ratios)}"
    )


if __name__ == "__main__":
    main()
