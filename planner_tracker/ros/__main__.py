"""Runs one node: `python -m planner_tracker.ros tracker --ros-args -p NAME:=VALUE`."""

import sys

from planner_tracker.ros import ROLES, start

if len(sys.argv) < 2 or sys.argv[1] not in ROLES:
    print(f"error: name a node: {', '.join(ROLES)}", file=sys.stderr)
    sys.exit(2)
sys.exit(start(sys.argv[1]))
