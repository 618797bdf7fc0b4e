"""A picture and a web page of a drive, for people."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from planner_tracker.reading.files import write_atomically

if TYPE_CHECKING:
    from planner_tracker.record.trace import Drive

PICTURE, PAGE, FILM = "drive.png", "report.html", "drive.gif"


def write_report(drive: Drive, directory: str | Path) -> tuple[Path, Path]:
    """Write the picture and the page into `directory`, and return their paths."""
    from planner_tracker.report.content import Content
    from planner_tracker.report.page import render_page
    from planner_tracker.report.picture import render_picture  # matplotlib is slow to import
    from planner_tracker.report.scene import Scene

    content, scene = Content(drive), Scene(drive)
    picture, page = Path(directory, PICTURE), Path(directory, PAGE)
    write_atomically(page, render_page(content, scene))
    write_atomically(picture, render_picture(content, scene))
    return picture, page


def write_animation(drive: Drive, path: str | Path) -> None:
    """Write a film of the drive from above, as an animated GIF."""
    from planner_tracker.report.content import Content
    from planner_tracker.report.film import render_film
    from planner_tracker.report.scene import Scene

    write_atomically(path, render_film(Content(drive), Scene(drive)))
