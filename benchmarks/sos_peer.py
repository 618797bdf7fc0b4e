"""Time the same SOS programs in our layer and in Drake's, both with Clarabel, in one run.

Drake brings MOSEK and other packages with it, so give it an environment of its own:

    python3 -m venv ../drake && ../drake/bin/pip install drake
    .venv/bin/python benchmarks/sos_peer.py --peer-python ../drake/bin/python
"""

import argparse
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from sos_layers import Drake, Exported, Ours, measured, report
from sos_programs import PROGRAMS

TARGET = 5.0
TOLERANCE = 1e-5
"""On the optimum. Clarabel's own is 1e-8, on the scaled residuals."""


def compare(name: str, peer_python: str, repeats: int) -> tuple[list[str], float, bool]:
    """A row of the table, our lead over the peer at its best, and whether the answers agree."""
    runs: dict[str, list[dict[str, float]]] = {"ours": [], "drake": [], "exported": []}
    with tempfile.TemporaryDirectory() as folder:
        script = str(Path(folder, "program.py"))
        measured(peer_python, __file__, "--measure", "drake", name, script)
        for _ in range(repeats):
            runs["ours"].append(measured(sys.executable, __file__, "--measure", "ours", name, ""))
            runs["drake"].append(measured(peer_python, __file__, "--measure", "drake", name, ""))
            runs["exported"].append(
                measured(sys.executable, __file__, "--measure", "exported", name, script)
            )
    ours, drake, solve = (statistics.median(run["seconds"] for run in r) for r in runs.values())
    share = statistics.median(run["solver_share"] for run in runs["drake"])
    same_build = drake * (1 - share) + solve
    optimum = runs["ours"][0]["answer"]
    gaps = [abs(run["answer"] - optimum) for side in runs.values() for run in side]
    row = [
        name,
        f"{runs['ours'][0]['block']} / {runs['drake'][0]['block']}",
        f"{optimum:.5f}",
        f"{max(gaps):.0e}",
        f"{ours:.3f}",
        f"{drake:.3f} ({drake / ours:.1f}×)",
        f"{same_build:.3f} ({same_build / ours:.1f}×)",
    ]
    return row, min(drake, same_build) / ours, all(gap <= TOLERANCE for gap in gaps)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has Drake")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        side, name, script = args.measure
        if side == "exported":
            report(Exported(script), Exported.solve)
        else:
            report(Ours() if side == "ours" else Drake(script), PROGRAMS[name])
        return 0
    if not shutil.which(args.peer_python) or args.repeats < 1:
        parser.error("needs a --peer-python that exists, and at least one repeat")

    print("CPU seconds to build and solve, at the median, and their ratios to ours.\n")
    print(
        "| Program | Largest Gram block, ours / Drake's | Optimum | Largest difference | Ours "
        "| Drake | Drake, with our build of Clarabel |\n|---|---|---|---|---|---|---|"
    )
    leads, agree = {}, True
    for name in PROGRAMS:
        row, leads[name], same = compare(name, args.peer_python, args.repeats)
        agree &= same
        print(f"| {' | '.join(row)} |", flush=True)
    print("\nThe answers agree." if agree else "\nTHE ANSWERS DIFFER.")
    for name in (name for name in leads if name.startswith("car")):
        print(f"{name}: {leads[name]:.1f} times as fast as Drake at its best; target {TARGET:g}")
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
