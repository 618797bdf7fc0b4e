"""LaserScan, with the habits of real drivers."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from planner_tracker.messages.scans import Mount, read_scan


def message(ranges, first=-1.0, step=0.5, **changes):
    fields = {
        "header": Fields(stamp=Fields(sec=5, nanosec=0)),
        "angle_min": first,
        "angle_max": first + step * (len(ranges) - 1),
        "angle_increment": step,
        "time_increment": 0.01,
        "range_min": 0.1,
        "range_max": 8.0,
        "ranges": np.array(ranges, "f4"),
    }
    return Fields(**fields | changes)


def bearing_of_return(scan):
    return math.remainder(scan.first + scan.step * np.isfinite(scan.ranges).argmax(), math.tau)


def test_only_no_return_counts_as_clear():
    values = [2, math.inf, 8, 9, math.nan, -math.inf, 0, 0.05]
    expected = [2, math.inf, math.inf, math.inf, *[math.nan] * 4]
    assert read_scan(message(values), Mount(), "").ranges == pytest.approx(expected, nan_ok=True)
    assert read_scan(message(values), Mount(zero_is_clear=1), "").ranges[6] == math.inf


def test_a_return_keeps_its_place_however_the_beams_run():
    far, place = [math.inf] * 4, Fields(x=0.0, y=0.0)
    half = (math.cos(0.15), math.sin(0.15))
    upright = Mount.read(place, Fields(x=0, y=0, w=half[0], z=half[1]))
    inverted = Mount.read(place, Fields(x=half[0], y=half[1], w=0, z=0))
    for scan in (
        read_scan(message([3, *far]), upright, ""),
        read_scan(message([*far, 3], 1.0, -0.5), upright, ""),
        read_scan(message([*far, 3]), inverted, ""),
        read_scan(message([3, *far], time_increment=-0.01), upright, ""),
    ):
        assert bearing_of_return(scan) == pytest.approx(-0.7) and scan.sweep == pytest.approx(0.04)


def test_a_view_is_cut_out_of_a_sweep_that_begins_straight_ahead():
    ranges = np.full(360, math.inf)
    ranges[[180, 350]] = 1
    scan = read_scan(
        message(ranges, 0.0, math.tau / 360, time_increment=2e-4), Mount(field_of_view=3), ""
    )
    assert np.isfinite(scan.ranges).sum() == 1 and not (scan.in_order or scan.all_round)
    assert bearing_of_return(scan) == pytest.approx(math.radians(-10))


@pytest.mark.parametrize("beams", [350, 360, 361])
def test_a_spliced_view_keeps_each_return_in_its_place(beams):
    """The array leaves a gap at its ends, closes the circle, or repeats a beam."""
    for beam in (20, 340):
        ranges = np.where(np.arange(beams) == beam, 1, math.inf)
        sent = message(ranges, 0.0, math.tau / 360, time_increment=2e-4)
        scan = read_scan(sent, Mount(field_of_view=3), "")
        assert bearing_of_return(scan) == pytest.approx(math.radians(20 if beam == 20 else -20))
        assert np.isnan(scan.ranges).sum() == max(360 - beams, 0)


@pytest.mark.parametrize(("pace", "sweep"), [(0.01, 0.04), (0.0, 0.1)])
def test_beams_that_may_be_out_of_order_are_from_any_time_of_the_whole_sweep(pace, sweep):
    sent = message([1] * 5, time_increment=pace, scan_time=0.1)
    scan = read_scan(sent, Mount(field_of_view=1.1, in_order=0), "")
    assert (scan.stamp, scan.sweep, scan.in_order) == (5, pytest.approx(sweep), False)


@pytest.mark.parametrize(
    "changes",
    [
        {"ranges": []},
        {"angle_increment": 0.0, "angle_max": -1.0},
        {"angle_increment": math.nan},
        {"angle_increment": 5.0, "angle_max": 19.0},
        {"angle_max": 3.0},
        {"range_max": 0.0},
        {"range_max": math.inf},
        {"time_increment": 1.0},
        {"time_increment": math.nan},
    ],
)
def test_nonsense_is_refused(changes):
    scan = message([1] * 5)
    vars(scan).update(changes)
    with pytest.raises(ValueError):
        read_scan(scan, Mount(), "")


def test_a_tilted_scanner_is_refused():
    with pytest.raises(ValueError, match="tilted"):
        Mount.read(Fields(x=0, y=0), Fields(x=0, y=0.1, z=0, w=0.995))
