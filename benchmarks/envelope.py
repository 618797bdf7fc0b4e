"""How much of the envelope of run-up and braking adversarial drives use, for each shipped car."""

import argparse

from planner_tracker import load_certificate
from planner_tracker.certificate import Certificate
from planner_tracker.reading.files import shipped
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.vehicles.tyre.simulation.envelope_trials import braking_shares, run_up_shares
from planner_tracker.vehicles.tyre.tracking.envelope import Margins, envelope_of


def cell(margins: Margins, position: float, heading: float) -> str:
    return f"{margins.position:.2f} m ({position:.0%}), {margins.heading:.2f} rad ({heading:.0%})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("certificates", nargs="*", help="default: every shipped car")
    parser.add_argument("--trials", type=int, default=100, help="stops; a fifth as many run-ups")
    args = parser.parse_args()
    columns = ("Run-up (used)", "Entry level: computed, driven", "Worst stop (used)")
    print("| Certificate |", *(f"{title} |" for title in columns), "Room: proved, with halts |")
    print("|---|---|---|---|---|")
    for path in args.certificates or sorted(shipped("certificates").glob("*.json")):
        certificate = load_certificate(path)
        if isinstance(certificate, Certificate) and certificate.has_vehicle:
            envelope, room = envelope_of(certificate), Inflation(certificate)
            *used, _, level = run_up_shares(certificate, args.trials // 5 + 1).max(axis=0)
            stop = cell(envelope.braking, *braking_shares(certificate, args.trials).max(axis=0))
            print(
                f"| `{certificate.name}` | {cell(envelope.run_up, *used)} "
                f"| {envelope.entry.level:.2f}, {level:.2f} | {stop} "
                f"| {room.certified:.2f} m, {room.passing:.2f} m |",
                flush=True,
            )


if __name__ == "__main__":
    main()
