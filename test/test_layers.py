"""The order of docs/architecture.md: each folder imports only those before it, with no circle."""

import ast
import graphlib
import re
from functools import cache

from places import ROOT

PAGE = (ROOT / "docs/architecture.md").read_text()
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("planner_tracker", "offline_synthesis")
    for path in (ROOT / package).rglob("*.py")
}


@cache
def imports(module):
    """The project's modules that it imports anywhere, also inside functions."""
    names = set()
    for node in ast.walk(ast.parse(SOURCES[module].read_text())):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = (f"{node.module}.{alias.name}" for alias in node.names)
            names.update(part if part in SOURCES else node.module for part in parts)
    return names & SOURCES.keys() - {module}


def layer(module):
    return module.split(".")[1] if module.startswith("planner_tracker.") else None


def test_no_import_circle():
    order = graphlib.TopologicalSorter({module: imports(module) for module in SOURCES})
    assert len(list(order.static_order())) == len(SOURCES) > 100


def test_each_folder_imports_only_those_before_it():
    table = PAGE.split("## On a robot")[1].split("\n## ")[0]
    cells = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    order = [name for cell in cells for name in re.findall(r"`(\w+)/?`", cell)]
    assert set(order) == set(map(layer, SOURCES)) - {None, "__main__"}
    order.append("__main__")
    upward = [
        (module, target)
        for module in filter(layer, SOURCES)
        for target in filter(layer, imports(module))
        if order.index(layer(target)) > order.index(layer(module))
    ]
    assert not upward


def test_only_the_commands_import_the_desks_package():
    users = {m for m in filter(layer, SOURCES) if any("offline_syn" in t for t in imports(m))}
    assert set(map(layer, users)) == {"commands"}


def test_the_models_do_not_import_each_other():
    for own, other in (("tyre", "kinematic"), ("kinematic", "tyre")):
        modules = [m for m in SOURCES if m.startswith(f"planner_tracker.vehicles.{own}")]
        assert not [t for m in modules for t in imports(m) if f".vehicles.{other}" in t]
