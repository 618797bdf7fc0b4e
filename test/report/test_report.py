"""The picture and the page show the drive truly, whatever its size and its users' text."""

import base64
import html
import io
import json
import math
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from driving import Rig, left_turn
from PIL import Image, ImageColor

from planner_tracker.certificate import Certificate
from planner_tracker.motion.states import TrackerState
from planner_tracker.record.trace import Drive
from planner_tracker.report import write_report
from planner_tracker.report.content import Content, thin
from planner_tracker.report.page import render_page
from planner_tracker.report.results import describe
from planner_tracker.report.scene import COLOURS, MAX_PIXELS, Scene
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.tyre.simulation.manoeuvres import plan_of, state_at
from planner_tracker.world import Disc, OccupancyGrid, Polygon, World

MARKUP = '</script><img src=x id="injected"> & $\\frac{$ <!--'
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)

# Runs in a page that frames the report, which stays as it was written, with its own policy.
USER = """
<iframe src="report.html" style="width: WIDTHpx; height: 700px; border: 0"></iframe><pre></pre>
<script>
onload = () => {
  const page = frames[0].document, get = (id) => page.getElementById(id), seen = {};
  const look = (name) => seen[name] = {
    clock: get("clock").textContent, pose: get("pose").textContent, play: get("play").textContent,
    car: get("car").getAttribute("transform"), view: get("scene").getAttribute("viewBox"),
    readings: [...page.querySelectorAll(".chart span")].map((span) => span.textContent),
    faint: page.querySelectorAll("#scene .faint").length,
  };
  const press = (key, shiftKey) =>
    get("time").dispatchEvent(new KeyboardEvent("keydown", { key, shiftKey }));
  look("start");
  for (let count = 0; count < 3; count++) press("ArrowRight", true);
  look("keys");
  get("time").value = 4;
  get("time").dispatchEvent(new Event("input"));
  look("dragged");
  press(" ");
  look("playing");
  page.querySelector(".fault button").click();
  get("zoom").value = "3";
  get("zoom").dispatchEvent(new Event("change"));
  look("event");
  seen.overflow = page.documentElement.scrollWidth - page.documentElement.clientWidth;
  seen.styled = frames[0].getComputedStyle(get("controls")).position;
  seen.injected = get("injected") !== null;
  seen.title = page.querySelector("h1").textContent;
  seen.broken = page.querySelector("main").innerHTML.match(/NaN|undefined|Infinity/g);
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>
"""


@pytest.fixture(scope="module")
def car(certificate):
    return certificate("paper_car_sampled")


@pytest.fixture(scope="module")
def drive(car):
    data = json.loads(json.dumps(car.data))
    data["problem"]["name"] = MARKUP
    plan = left_turn(car, pose=(5e5, 4e6, 0.0))
    drive = Rig(car, plan).finish().drive
    drive.certificate = Certificate(data)
    cells = np.zeros((60, 100))
    cells[5], cells[50:, :20] = 100, -1
    wall = Polygon.wall((5e5 + 2, 4e6 + 8), (5e5 + 6, 4e6 + 9), 1.0)
    grid = OccupancyGrid(cells, 0.5, (5e5 - 12, 4e6 - 14, 0.1))
    drive.world = World([Disc(5e5 + 9, 4e6 - 5, 1.5), wall], grid)
    drive.goal = Goal(drive["x"][-1], drive["y"][-1], 3.0)
    drive.sightings[0] = 2.0
    drive.add_plan(0.0, plan)
    drive.solve_times += [(0.1 * step, 0.004) for step in range(40)]
    drive.add_state(1.5, "planner", MARKUP, MARKUP, fault=True)
    drive.notes.append(MARKUP)
    return drive


@pytest.fixture(scope="module")
def written(drive, tmp_path_factory):
    return write_report(drive, tmp_path_factory.mktemp("report"))


def page_of(drive):
    return render_page(Content(drive), Scene(drive))


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page, re.DOTALL)[1])


def test_the_picture_has_every_layer(written):
    colours = {colour for _, colour in Image.open(written[0]).convert("RGB").getcolors(1 << 24)}
    for name in ("obstacle", "unknown", "inflation", "certified", "unproved", "limit", "goal"):
        assert ImageColor.getrgb(COLOURS[name]) in colours, name
    assert written[0].stat().st_size < 200_000


def test_the_page_is_self_contained_and_keeps_text_as_text(written, drive):
    page = written[1].read_text(encoding="utf-8")
    assert MARKUP not in page and html.escape(MARKUP) in page
    assert page.count("</script>") == 2 and not re.search(r"https?:|url\(|@import", page)
    assert all(html.escape(sentence) in page for sentence in drive.certificate.assumptions)
    assert "envelope (not proved)" in page and "rests in the goal" in page


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium or google-chrome on PATH")
@pytest.mark.parametrize("width", [340, 1300])
def test_the_replay_in_a_browser(written, drive, tmp_path, width):
    shutil.copy(written[1], tmp_path)
    (tmp_path / "user.html").write_text(USER.replace("WIDTH", str(width)))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [CHROMIUM, *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "user.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.DOTALL)[1]))

    assert (seen["overflow"], seen["styled"], seen["broken"]) == (0, "sticky", None)
    assert not seen["injected"] and MARKUP in seen["title"]
    clocks = [seen[name]["clock"] for name in ("start", "keys", "dragged", "event")]
    assert clocks == ["0.00 s", "3.00 s", "4.00 s", "1.50 s"]
    assert (seen["playing"]["play"], seen["event"]["play"]) == ("Pause", "Play")
    assert (seen["start"]["faint"], seen["keys"]["faint"]) == (2, 0)
    assert seen["start"]["car"] != seen["keys"]["car"]
    assert seen["start"]["view"] != seen["event"]["view"]
    row, shown = int(np.abs(drive["t"] - 4).argmin()), seen["dragged"]
    x, y = map(float, re.findall(r"[\d.]+", shown["pose"]))
    assert shown["pose"].startswith("tracking")
    assert math.dist((x, y), (drive["x"][row], drive["y"][row])) < 0.01
    error, _, bound, unit = shown["readings"][0].split()
    assert float(error) == pytest.approx(drive["position_error"][row], abs=2e-4)
    assert (float(bound), unit) == (pytest.approx(drive.certificate.position_bound, rel=0.01), "m")
    assert shown["readings"][-1] == "4 ms"


def test_a_ten_minute_page_is_small_and_keeps_a_one_sample_escape(car):
    start, vehicle = 1.8e9, car.vehicle
    plan = plan_of(car, [(0.1, vehicle.min_speed)] * 6000, time=start)
    drive, generator = Drive(car), np.random.default_rng(0)
    for step in range(30_000):
        t, error = start + step / 50, generator.normal(0, 1e-3, 6)
        error[1] = 0.5 if step == 12_345 else error[1]
        state, _ = state_at(car, plan.at(t), error)
        drive.add_sample(t, state, *generator.normal(0, 0.1, 2), plan, TrackerState.TRACKING)
        if step % 5 == 0:
            short = plan_of(car, [(0.1, vehicle.min_speed)] * 3, plan.at(t).x_hat, t)
            drive.add_plan(t, short)
            drive.solve_times.append((t, generator.exponential(0.004)))
    page = page_of(drive)
    data = data_of(page)
    errors = data["charts"][0]["values"]
    assert len(page.encode()) < 600_000 and "The error left its bound" in page
    assert max(errors) == pytest.approx(0.5, abs=1e-3)
    assert data["t"][errors.index(max(errors))] == pytest.approx(246.9)


def test_nothing_is_called_proved_that_verify_refuses(drive):
    refused = Drive(drive.certificate)
    assert "not proved" in refused.summary()["phases"]["certified"]["covered_by"]
    assert Content(refused).bound_name == "unproved bound"


def test_a_printed_bound_is_never_below_the_proved_one(drive):
    summary = drive.summary()
    for limit in (0.0355, 0.030017, 0.0004321, 1.4449):
        summary["phases"]["certified"]["position_limit"] = limit
        printed = float(re.search(r"proved bound (\S+) m", "\n".join(describe(summary)))[1])
        assert limit <= printed < 1.01 * limit


def test_the_page_rounds_a_bound_up(drive):
    assert 0.0392 < drive.certificate.position_bound < 0.03925
    page = page_of(drive)
    assert "bound 0.0393 m" in page and "of 0.0393 m" in page


def test_thinning_keeps_extremes_and_ends():
    generator = np.random.default_rng(1)
    for count in generator.integers(1, 3000, 30):
        values = np.where(generator.random(count) < 0.3, np.nan, generator.normal(size=count))
        values[0] = 0.0
        kept = thin([values], 20)
        assert {0, count - 1, np.nanargmax(values), np.nanargmin(values)} <= set(kept)
        assert len(kept) <= 42 and kept.max() < count


@pytest.mark.parametrize("samples", [0, 1])
def test_a_drive_that_never_began_is_reported(car, tmp_path, samples):
    drive = Drive(car, World(), Goal(5, 5, 1))
    for _ in range(samples):
        drive.add_sample(0.0, (0.0,) * 6, 0.0, 0.0, None, TrackerState.WAITING_FOR_PLAN)
    picture, page = write_report(drive, tmp_path)
    assert Image.open(picture).width > 1000
    assert "did not come to rest in the goal" in page.read_text(encoding="utf-8")


def test_a_large_map_keeps_a_thin_wall_in_its_place(car):
    cells = np.zeros((1000, 5000), dtype=np.int8)
    cells[:, 3001] = 100
    grid = OccupancyGrid(cells, 0.01, (0.0, 0.0, 0.0), unknown_is_free=True)
    drive = Drive(car, World((), grid), Goal(45, 5, 1))
    drive.add_sample(0.0, (5.0, 5.0, 0, 0, 0, 0), 0.0, 0.0, None, TrackerState.AT_REST)
    shown = data_of(page_of(drive))["map"]
    image = Image.open(io.BytesIO(base64.b64decode(shown["href"].partition(",")[2])))
    row, pixel = np.asarray(image.convert("RGB"))[10], shown["width"] / image.width
    wall, grown = ((row == ImageColor.getrgb(COLOURS[n])).all(1) for n in ("obstacle", "inflation"))
    assert image.width <= MAX_PIXELS
    assert np.flatnonzero(wall) * pixel == pytest.approx([30.0], abs=pixel)
    assert grown.sum() * pixel == pytest.approx(2 * Scene(drive).inflation, abs=2 * pixel)


def test_of_too_many_obstacles_the_nearest_are_drawn(car):
    discs = [Disc(10 + x, y, 0.1) for x in range(100) for y in range(-50, 50)]
    drive = Drive(car, World(discs), Goal(100, 0, 1))
    drive.add_sample(0.0, (0.0,) * 6, 0.0, 0.0, None, TrackerState.AT_REST)
    scene = Scene(drive)
    assert scene.obstacles[0][0] == Disc(10, 0, 0.1)
    assert scene.omitted and len(scene.obstacles) + scene.omitted == len(discs)
    assert f"{scene.omitted:,} obstacles further from the path" in page_of(drive)
