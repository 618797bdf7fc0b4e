"""Bound, time and memory of `synthesize` and `verify`, or what each effect costs in bound."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from offline_synthesis import load_spec
from planner_tracker import load_certificate
from planner_tracker.certificate import KinematicCertificate
from planner_tracker.reading.files import shipped


def timed(*arguments: str | Path) -> tuple[int, float, float]:
    """The exit status, wall seconds and peak megabytes of one command, start-up included."""
    began = time.monotonic()
    command = [sys.executable, "-m", "planner_tracker", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    return os.waitstatus_to_exitcode(status), time.monotonic() - began, usage.ru_maxrss / 1024


def measure(spec: Path, output: Path, yardstick: float) -> str:
    status, seconds, megabytes = timed("synthesize", spec, "-o", output, "--quiet")
    if status:
        return f"| `{spec.stem}` | refused |"
    status, checking, _ = timed("verify", output)
    certificate = load_certificate(output)
    if isinstance(certificate, KinematicCertificate):
        bound = certificate.position_bound
    else:
        bound = certificate.norm_bounds.get("position", certificate.error_bounds[0])
    stated = f"{bound:.3f}" if status == 0 else "not proved"
    figures = f"{seconds:.1f} | {seconds / yardstick:.1f} | {megabytes:.0f} | {checking:.1f}"
    return f"| `{spec.stem}` | {stated} | {figures} |"


def effect_specs(folder: Path) -> list[Path]:
    """The envelope of `paper_car_robust` with no effect, and with each of the full set alone."""
    car = load_spec(shipped("vehicles/paper_car_robust.yaml")).problem()["vehicle"]
    effects = car["uncertainty"]
    cases = {
        "none": {},
        **{name: {name: sizes} for name, sizes in effects.items()},
        "estimate_but_position": {"estimate": {**effects["estimate"], "position": 0}},
        "steering_lag": {"steering": {"lag": effects["steering"]["lag"]}},
        "mass_and_inertia": {"parameters": {"mass": 0.1, "inertia": 0.1}},
    }
    for name, uncertainty in cases.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump({**car, "uncertainty": uncertainty}))
    return [folder / f"{name}.yaml" for name in cases]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of shipped specs; all by default")
    parser.add_argument("--effects", action="store_true", help="each effect alone, instead")
    args = parser.parse_args()
    specs = [
        *sorted(shipped("vehicles").glob("*.yaml")),
        *sorted(shipped("systems").glob("*.yaml")),
    ]
    with tempfile.TemporaryDirectory() as folder:
        if args.effects:
            specs = effect_specs(Path(folder))
        output = Path(folder, "certificate.json")
        yardstick = timed("synthesize", shipped("vehicles/paper_car.yaml"), "-o", output, "-q")[1]
        print("| Spec | Bound | Synthesis, s | Over `paper_car` | Peak MB | `verify`, s |")
        print("|---|---|---|---|---|---|")
        for spec in specs:
            if not args.names or spec.stem in args.names:
                print(measure(spec, output, yardstick), flush=True)


if __name__ == "__main__":
    main()
