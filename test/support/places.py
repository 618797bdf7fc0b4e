"""Where the tests find their files."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CONFIG = ROOT / "config"
DATA = ROOT / "test" / "data"
SHARED = ROOT.parent / "shared"
"""Public maps and worlds, which are not part of the project. Tests that need them skip."""
