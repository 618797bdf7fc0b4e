"""Run the command line as `python -m planner_tracker`."""

import sys

from planner_tracker.cli import main

if __name__ == "__main__":
    sys.exit(main())
