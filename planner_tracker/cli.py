"""The `planner-tracker` command."""

import argparse
import importlib
import io
import signal
import sys
from collections.abc import Sequence

from planner_tracker.errors import InputError, Refusal

COMMANDS = ("synthesize", "verify", "simulate", "run", "audit", "falsify", "calibrate", "identify")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="planner-tracker",
        description="Plan and track with a proved bound on the tracking error.",
        epilog='Exit status: 0 success, 1 an honest "no", 2 bad input.',
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"planner_tracker.commands.{name}")
        summary = (module.__doc__ or "").strip().splitlines()[0]
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(handler=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # κ and ≤ in an ASCII locale.
    args = build_parser().parse_args(argv)
    # SIGTERM unwinds as Ctrl-C does, so that child processes and partial files are cleaned up.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return int(args.handler(args))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except Refusal as refusal:
        print(refusal, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
