"""How the time and memory of one SOS solve grow with the number of states and the degree."""

import argparse
import json
import math
import sys
import time

from sos_layers import Ours, measured, report
from sos_programs import ring

STATES = {2: (4, 16, 64), 4: (4, 6, 8, 10, 12, 40), 6: (3, 4, 5, 6, 7, 16), 8: (2, 3, 4, 5, 12)}


def measure(states: int, degree: int) -> None:
    from planner_tracker.errors import Refusal

    layer, began = Ours(), time.process_time()
    try:
        report(layer, lambda layer: ring(layer, states, degree))
    except Refusal as refusal:
        print(json.dumps({"refused": str(refusal), "seconds": time.process_time() - began}))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measure", nargs=2, type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        measure(*args.measure)
        return 0
    print("| Degree | States | Full basis | Largest block | CPU seconds | Peak MB |")
    print("|---|---|---|---|---|---|")
    solved, refusal = True, ""
    for degree, counts in STATES.items():
        for states in counts:
            run = measured(sys.executable, __file__, "--measure", str(states), str(degree))
            block, memory = run.get("block", "refused"), f"{run.get('megabytes', math.nan):.0f}"
            solved &= math.isfinite(run.get("answer", 0.0))
            refusal = run.get("refused", refusal)
            basis = math.comb(states + degree // 2, states)
            cells = (degree, states, f"{basis:,}", block, f"{run['seconds']:.2f}", memory)
            print(f"| {' | '.join(map(str, cells)).replace('nan', '')} |", flush=True)
    print(f"\nThe last refusal: {refusal}" if refusal else "\nNothing was refused.")
    print("Every other program was solved." if solved else "A SOLVE FAILED.")
    return 0 if solved else 1


if __name__ == "__main__":
    sys.exit(main())
