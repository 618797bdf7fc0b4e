"""`planner-tracker simulate`, as a user runs it."""

import csv
import json

import numpy as np
import pytest

from planner_tracker.cli import main
from planner_tracker.reading.files import shipped

PAPER = shipped("scenarios/paper.yaml")
SHORT = "start: {x: 0, y: 0, yaw: 0}\ngoal: {x: 25, y: 2, size: 5}\n"


@pytest.fixture
def drive(certificate_path, tmp_path):
    """Run the command; gives its status, the summary and the trace's columns."""

    def run(name, scenario, *options, report=False):
        if isinstance(scenario, str):
            (tmp_path / "scenario.yaml").write_text(scenario)
            scenario = tmp_path / "scenario.yaml"
        out = tmp_path / "out"
        arguments = [str(certificate_path(name)), str(scenario), "-o", str(out), *options]
        status = main(["simulate", *arguments, *([] if report else ["--no-report"])])
        if status == 2:
            return status, None, None
        with open(out / "trace.csv", newline="") as file:
            columns = {name: values for name, *values in zip(*csv.reader(file), strict=True)}
        for name in columns.keys() - {"phase", "tracker_state"}:
            columns[name] = np.array(columns[name], dtype=float)
        text = (out / "summary.json").read_text()
        return status, json.loads(text, parse_constant=pytest.fail), columns

    return run


@pytest.mark.parametrize(
    ("name", "effects"),
    [("paper_car", "random"), ("paper_car_sampled", "worst"), ("paper_car_robust", "worst")],
)
def test_the_papers_scenario_from_rest_to_rest(drive, name, effects):
    status, summary, trace = drive(name, PAPER, "--effects", effects)
    assert status == 0 and summary["reached_goal"] and summary["min_clearance"] > 0
    assert 0 < summary["max_position_error"] <= summary["position_bound"]
    assert not any(event["fault"] for event in summary["events"])
    assert max(abs(trace["x"][-1] - 32.5), abs(trace["y"][-1] + 2.5)) <= 2.5
    assert trace["vx"][0] == trace["vx"][-1] == 0 and np.diff(trace["t"]).max() <= 0.02

    certified = np.array(trace["phase"]) == "certified"
    errors = np.hypot(trace["x"] - trace["plan_x"], trace["y"] - trace["plan_y"])[certified]
    assert errors.max() == pytest.approx(summary["max_position_error"], abs=1e-5)
    assert {"run_up", "certified", "braking", "rest"} <= set(trace["phase"])
    covered = {name: phase["covered_by"] for name, phase in summary["phases"].items()}
    assert covered["certified"] == "proof"
    assert "not proved" in covered["run_up"] and "not proved" in covered["braking"]
    if name != "paper_car_robust":
        assert summary["entries"][0]["initial_set_level"] <= 1


def test_a_drive_repeats_exactly_and_the_seed_changes_it(drive):
    one, same, other = (drive("paper_car_robust", SHORT, "--seed", n)[2]["y"] for n in "112")
    assert np.array_equal(one, same) and not np.array_equal(one, other)


def test_a_failure_still_leaves_every_result(drive, tmp_path, capsys):
    blocked = SHORT + "obstacles: [{x: 25, y: 2, radius: 6}]"
    status, summary, trace = drive("paper_car", blocked, report=True)
    assert status == 1 and summary["reached_goal"] is False and not trace["vx"].any()
    assert "goal_in_obstacle" in capsys.readouterr().err
    assert {".png", ".html"} <= {path.suffix for path in (tmp_path / "out").iterdir()}


def test_when_the_planner_dies_the_vehicle_stops_within_the_bound(drive):
    status, summary, trace = drive("paper_car_sampled", PAPER, "--planner-dies-at", "4")
    assert status == 1 and not summary["reached_goal"] and summary["min_clearance"] > 0
    assert summary["within_bound"] and summary["within_envelope"]
    assert trace["vx"].max() >= 2 and trace["vx"][-1] == 0
    assert trace["tracker_state"][-1] == "at_rest"


def test_a_shove_is_an_escape_at_its_time(drive):
    status, summary, trace = drive("paper_car_sampled", SHORT, "--shove", "4", "2")
    assert status == 1 and not summary["within_funnel"]
    assert summary["first_escape"] == pytest.approx(4.0, abs=0.02)
    assert trace["tracker_state"][-1] == "left_funnel" and trace["vx"][-1] == 0


def test_an_obstacle_seen_late_is_avoided(drive):
    scenario = (
        "start: {x: 0, y: 0, yaw: 0}\ngoal: {x: 70, y: 0, size: 5}\n"
        "obstacles: [{x: 45, y: 0, radius: 2}]\nsensing_range: 25"
    )
    status, summary, trace = drive("paper_car", scenario)
    assert status == 0 and summary["min_clearance"] > 0
    assert np.abs(trace["y"][trace["x"] < 17]).max() < 1 < 2.9 < np.abs(trace["y"]).max()


def test_running_out_of_time_is_a_named_failure(drive):
    status, summary, _ = drive("paper_car", SHORT, "--max-time", "1")
    assert status == 1 and summary["events"][-1]["name"] == "out_of_time"


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        (SHORT + "sensing_range: 1", [], "scenario.yaml: sensing_range"),
        (SHORT, ["--scale", "nan"], "scale"),
        (SHORT, ["--only", "wind"], "disturbance, parameters"),
        (SHORT, ["--max-time", "-1"], "max-time"),
        (SHORT, ["--plant", "commonroad"], "plant: "),
        (SHORT, ["-o", str(PAPER)], "paper.yaml"),
    ],
)
def test_bad_input_is_named(drive, capsys, scenario, options, words):
    assert drive("paper_car", scenario, *options)[0] == 2
    assert words in capsys.readouterr().err


def test_an_older_report_is_kept_and_named(drive, tmp_path, capsys):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report.html").write_text("older")
    assert drive("paper_car", SHORT)[0] == 0
    out = capsys.readouterr().out
    assert "from an earlier drive: report.html" in out and "certified: position error" in out
    assert (tmp_path / "out" / "report.html").read_text() == "older"
