"""Our SOS layer gives the optima that Drake gives for the benchmark's programs."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("program", "by_drake"),
    [("car, Theorem 1", -0.1930692), ("ring of 4, degree 6", 1.3062500)],
)
def test_the_optimum_is_the_peer_s(program, by_drake):
    command = [
        sys.executable,
        ROOT / "benchmarks" / "sos_peer.py",
        "--measure",
        "ours",
        program,
        "",
    ]
    output = subprocess.check_output(command, env={**os.environ, "PYTHONPATH": str(ROOT)})
    assert json.loads(output)["answer"] == pytest.approx(by_drake, abs=1e-5)
