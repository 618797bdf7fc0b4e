"""`planner-tracker run`, its bag, and the replay of that bag, over real DDS."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from ros_support import CERTIFICATE, PAPER, TIMEOUT, assert_safe, one_vehicle, read_results, replay

from planner_tracker.bags.reader import BagReader
from planner_tracker.bags.writer import BagWriter
from planner_tracker.cli import main

COMMAND = [sys.executable, "-m", "planner_tracker"]
ROOT = Path(__file__).resolve().parents[2]
MOTION = ("t", "x", "y", "yaw", "yaw_rate", "vx", "vy", "steering", "acceleration")


def drive(command, folder, *options):
    return main([command, str(CERTIFICATE), str(PAPER), "-o", str(folder), *map(str, options)])


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The folder of one recorded run of the paper's scenario."""
    folder = tmp_path_factory.mktemp("run")
    assert drive("run", folder, "--real-time-factor", 0, "--record", folder / "bag") == 0
    return folder


def test_three_processes_reach_the_papers_goal(recorded):
    summary, trace = read_results(recorded)
    assert_safe(summary, trace)
    assert summary["reached_goal"] and summary["source"] == "run"
    assert (recorded / "drive.png").read_bytes().startswith(b"\x89PNG")
    assert (recorded / "report.html").exists()


def test_run_drives_exactly_as_simulate(recorded, tmp_path):
    assert drive("simulate", tmp_path, "--no-report") == 0
    ran, simulated = (
        [[float(row[key]) for key in MOTION] for row in read_results(folder)[1]]
        for folder in (recorded, tmp_path)
    )
    assert len(ran) == len(simulated)
    assert all(a == pytest.approx(b, abs=1e-5) for a, b in zip(ran, simulated, strict=True))


def test_the_recording_passes_its_audit(recorded, tmp_path):
    assert main(["audit", str(CERTIFICATE), str(recorded / "bag"), "-o", str(tmp_path)]) == 0


def shortened(bag, path, seconds):
    with BagReader(bag) as reader, BagWriter(path, "sqlite3") as writer:
        for record in reader.messages():
            if record.time_ns <= seconds * 1e9:
                writer.write(*record.topic, record.time_ns, record.data)
    return path


def test_a_replay_gives_the_same_commands(recorded, tmp_path):
    samples = len(read_results(recorded)[1])
    output, status = replay(tmp_path, recorded / "bag")
    assert f"compared {samples} commands with the recorded ones: 0 differ" in output
    assert status == 0


def test_a_replay_through_another_set_up_differs(recorded, tmp_path):
    bag = shortened(recorded / "bag", tmp_path / "short", 2)
    output, status = replay(tmp_path, bag, centre_of_mass_y=0.005)
    assert status == 1 and "the first at" in output


def test_a_looped_replay_sets_the_clock_back(recorded, tmp_path):
    bag = shortened(recorded / "bag", tmp_path / "short", 3)
    with one_vehicle(tmp_path, bag=bag, loop=True) as (probe, car):
        car.start("tracker", "player")
        for _ in range(3):
            probe.state("/car/tracker", "tracking", since=probe.mark())
            probe.state("/car/tracker", "run_up", since=probe.mark())
        assert car.end("player") == 0


def children_of(process):
    listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True)
    pairs = (map(int, line.split()) for line in listing.stdout.splitlines())
    return sorted(pid for pid, parent in pairs if parent == process.pid)


def alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


@pytest.mark.parametrize(
    ("victim", "how", "status", "message"),
    [
        ("run", signal.SIGINT, 130, "interrupted"),
        ("run", signal.SIGKILL, -signal.SIGKILL, ""),
        ("node", signal.SIGKILL, 1, "node was ended by signal 9"),
    ],
)
def test_no_process_is_left_behind(tmp_path, victim, how, status, message):
    arguments = ["run", CERTIFICATE, PAPER, "-o", tmp_path, "--verbose", "--no-report"]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        cwd=ROOT,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with SIGINT ignored, and Python would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        assert any("run_up" in line for line in run.stderr)
        nodes = children_of(run)
        assert len(nodes) == 3
        os.kill(run.pid if victim == "run" else nodes[1], how)
        assert message in run.stderr.read()
    assert run.returncode == status
    deadline = time.monotonic() + TIMEOUT
    while any(map(alive, nodes)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert not read_results(tmp_path)[0]["reached_goal"]


def test_bad_input_gets_one_message_and_status_2(recorded, tmp_path, capfd):
    assert drive("run", tmp_path, "--record", recorded / "bag") == 2
    assert "never overwritten" in capfd.readouterr().err
    scenario = tmp_path / "blind.yaml"
    scenario.write_text(PAPER.read_text() + "sensing_range: 1\n")
    arguments = [CERTIFICATE, scenario, "-o", tmp_path, "--record", tmp_path / "bag"]
    assert main(["run", *map(str, arguments)]) == 2
    assert not (tmp_path / "bag").exists()
    (line,) = capfd.readouterr().err.splitlines()
    assert "blind.yaml: sensing_range" in line


def test_the_nodes_import_neither_sympy_nor_cvxpy():
    code = (
        "import importlib, sys; from planner_tracker.ros import ROLES\n"
        "for role in ROLES: importlib.import_module(f'planner_tracker.ros.{role}_node')\n"
        "print(sorted({'sympy', 'cvxpy', 'offline_synthesis'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert result.stdout.strip() == "[]", result.stderr
