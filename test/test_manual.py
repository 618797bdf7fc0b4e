"""The README and the tutorial work as they are printed, and the manual's links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from places import CONFIG, ROOT

from planner_tracker.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SET_UP = ("make setup", "make test", "source .venv/bin/activate")
"""What has been run by the time that this test is."""


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def run_command(words, folder):
    if words[0] == "planner-tracker":
        assert main(words[1:]) == 0, words
    elif words[0] == "make":
        settings = f"BIN={Path(sys.executable).parent}", "SETUP=", f"OUT={folder / words[1]}"
        settings += ("RUN_ARGS=--real-time-factor 0",)
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "MAKEFLAGS": ""}
        subprocess.run([*words, *settings], cwd=ROOT, env=environment, check=True, timeout=600)
        assert (folder / words[1] / "drive.png").exists()
    else:
        assert " ".join(words) in SET_UP


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md"])
def test_every_command_and_example_runs(name, tmp_path, monkeypatch, capsys):
    (tmp_path / "config").symlink_to(CONFIG)
    monkeypatch.chdir(tmp_path)
    printed = ""
    for language, text in blocks(ROOT / name):
        if language == "yaml":
            Path(text.split()[1]).write_text(text)
        elif language == "python":
            Path("example.py").write_text(text)
            environment = {**os.environ, "PYTHONPATH": str(ROOT)}
            subprocess.run([sys.executable, "example.py"], env=environment, check=True)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                if " ".join(words) not in SET_UP:
                    run_command(words, tmp_path)
            printed += capsys.readouterr().out
        else:  # The search is local, so its figures may differ a little on another machine.
            assert shape(text) in shape(printed)


def shape(output):
    return " ".join(re.sub(r"[\d.]+", "0", output).split())


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text()))
    assert listed == {page.name for page in PAGES[1:]}
