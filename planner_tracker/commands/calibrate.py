"""Print the recipe for a calibration drive, or drive it in a free area and log it."""

from __future__ import annotations

import argparse
from pathlib import Path

from planner_tracker.commands.identify import add_rear_axle
from planner_tracker.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", type=Path, help="its geometry and its limits")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--drive",
        choices=("ackermann", "twist", "twist_stamped"),
        help="drive a real vehicle over ROS 2, with this type of command",
    )
    where.add_argument(
        "--plant",
        choices=("mujoco", "bicycle"),
        help="drive a simulated one; bicycle needs all figures in SPEC",
    )
    parser.add_argument(
        "--area",
        nargs=2,
        type=float,
        metavar=("LENGTH", "WIDTH"),
        help="metres that are free; the vehicle starts in the middle, and points along the length",
    )
    parser.add_argument(
        "-o", "--output", metavar="LOG", type=Path, help="a new bag, or a file that ends in .csv"
    )
    parser.add_argument("--odometry", default="odom", metavar="TOPIC", help="default odom")
    parser.add_argument("--commands", metavar="TOPIC", help="default drive, or cmd_vel")
    parser.add_argument("--use-sim-time", action="store_true", help="follow /clock")
    add_rear_axle(parser)
    parser.add_argument("--seed", type=int, default=0, help="of a simulation (default 0)")


def run(args: argparse.Namespace) -> int:
    from planner_tracker.identification.geometry import load_geometry
    from planner_tracker.identification.recipe import CalibrationDriver, full_area, recipe

    car, whole = load_geometry(args.spec)
    if not (args.drive or args.plant):
        if args.output or args.area:
            raise InputError("to drive, give --drive or --plant; the recipe needs only SPEC")
        print(recipe(car))
        return 0
    if args.output is None or (args.drive and not args.area):
        raise InputError("a drive needs -o LOG, and on a real vehicle --area LENGTH WIDTH")
    if args.output.exists():
        raise InputError(f"{args.output}: exists already, and a log is never overwritten")
    driver, cause = CalibrationDriver(car, *(args.area or full_area(car))), ""
    if args.drive:
        from planner_tracker.ros import require_ros

        require_ros()
        from planner_tracker.ros.calibration import Wiring, drive

        rear_axle = args.rear_axle or (0.0, 0.0)
        wiring = Wiring(args.drive, args.odometry, args.commands, rear_axle, args.use_sim_time)
        log, cause = drive(driver, car, wiring)
    else:
        from planner_tracker.motion.effects import Effects
        from planner_tracker.simulation.rehearsal import rehearse
        from planner_tracker.vehicles.kinematic.simulation.plants import plant_for

        if args.plant == "bicycle" and not whole:
            raise InputError(f"{args.spec}: the plant bicycle needs all figures; mujoco does not")
        effects = Effects(seed=args.seed, model=args.plant)
        log = rehearse(driver, plant_for(car, (0.0, 0.0, 0.0), 0.0, effects))
    if len(log.commands):
        if args.output.suffix.lower() == ".csv":
            from planner_tracker.identification.table import write_table

            write_table(log, args.output)
        else:
            from planner_tracker.bags.drive_log import write_log

            write_log(log, args.output)
        print(f"wrote {log.odometry[-1, 0] - log.odometry[0, 0]:.0f} s to {args.output}")
    print(
        f"stopped: {cause}"
        if cause
        else f"next: planner-tracker identify {args.spec} {args.output} -o NEW_SPEC"
    )
    return int(bool(cause))
