"""Other names under which modules can be imported. Programs rely on each, so none may go."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

ALIASES = {
    "bicycle": "specs.tyre_problem",
    "claims": "certificate.claims",
    "documents": "reading.documents",
    "fields": "reading.fields",
    "files": "reading.files",
    "formula": "reading.formula",
    "plan": "motion.plan",
    "planning.check": "vehicles.tyre.planning.check",
    "planning.field": "motion.field",
    "planning.follower": "vehicles.tyre.planning.follower",
    "planning.frontier": "motion.frontier",
    "planning.half_planes": "motion.half_planes",
    "planning.manoeuvres": "vehicles.tyre.planning.manoeuvres",
    "planning.margins": "vehicles.tyre.planning.margins",
    "planning.mpc": "vehicles.tyre.planning.mpc",
    "planning.options": "motion.options",
    "planning.route": "vehicles.tyre.planning.route",
    "planning.schedule": "vehicles.tyre.planning.schedule",
    "planning.search": "vehicles.tyre.planning.search",
    "planning.status": "motion.status",
    "polynomial": "reading.polynomial",
    "random_worlds": "simulation.random_worlds",
    "results": "report.results",
    "simulation.adversary": "vehicles.tyre.simulation.adversary",
    "simulation.bicycle": "vehicles.tyre.simulation.bicycle",
    "simulation.commonroad": "vehicles.tyre.simulation.commonroad",
    "simulation.effects": "motion.effects",
    "simulation.envelope_trials": "vehicles.tyre.simulation.envelope_trials",
    "simulation.falsify": "vehicles.tyre.simulation.falsify",
    "simulation.manoeuvres": "vehicles.tyre.simulation.manoeuvres",
    "simulation.mismatch": "vehicles.tyre.simulation.mismatch",
    "simulation.plant": "vehicles.tyre.simulation.plant",
    "simulation.trial": "vehicles.tyre.simulation.trial",
    "storage": "certificate.storage",
    "system": "specs.system",
    "trace": "record.trace",
    "tracking.admission": "vehicles.tyre.tracking.admission",
    "tracking.envelope": "vehicles.tyre.tracking.envelope",
    "tracking.low_speed": "vehicles.tyre.tracking.low_speed",
    "tracking.states": "motion.states",
    "vehicle": "specs.tyre",
    "world_messages": "messages.world",
}
"""From an alias to its module, both below `planner_tracker`."""

_PREFIX = "planner_tracker."


class AliasFinder(MetaPathFinder, Loader):
    """Imports an alias as the very module that it names, and only when it is asked for."""

    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        known = fullname.startswith(_PREFIX) and fullname.removeprefix(_PREFIX) in ALIASES
        return ModuleSpec(fullname, self) if known else None

    def exec_module(self, module: ModuleType) -> None:
        target = ALIASES[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = importlib.import_module(_PREFIX + target)
