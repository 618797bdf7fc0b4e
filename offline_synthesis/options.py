"""What a spec's `synthesis` section can choose. None of it affects what is proved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

from planner_tracker.reading.fields import Fields, suggestion
from planner_tracker.specs.system import System

SOLVERS = ("auto", "mosek", "clarabel", "scs")
_INTEGERS = {
    "storage_degree": (2, 8),
    "controller_degree": (1, 7),
    "schedule_degree": (0, 4),
    "feedforward_degree": (0, 8),
    "time_degree": (0, 3),
    "multiplier_degree": (0, 8),
    "time_pieces": (1, 8),
    "taylor_order": (1, 15),
    "rounds": (0, 200),
}


@dataclass(frozen=True)
class Options:
    """docs/synthesis.md explains each."""

    storage_degree: int = 2
    controller_degree: int = 1
    schedule_degree: int = 1
    feedforward_degree: int = 4
    time_degree: int = 0
    multiplier_degree: int = 0
    time_pieces: int = 1
    taylor_order: int = 1
    rounds: int = 0
    start: str = "interior"
    lift: bool = True
    scheduled_storage: bool = False
    shrink: bool = False
    solver: str = "auto"
    bound: str = "box"
    normals: tuple[tuple[float, ...], ...] = ()
    feedback: tuple[str, ...] | None = None
    groups: tuple[tuple[str, ...], ...] = ()
    weights: Mapping[str, float] = field(default_factory=dict)

    @property
    def quadratic(self) -> bool:
        """Whether every condition is quadratic in the errors."""
        return self == self.as_quadratic()

    def as_quadratic(self) -> "Options":
        return replace(self, storage_degree=2, controller_degree=1, multiplier_degree=0, lift=True)

    def feedback_errors(self, system: System) -> list[str]:
        wanted = system.errors if self.feedback is None else self.feedback
        return [name for name in wanted if name not in system.unmeasured]

    def weight(self, system: System, name: str) -> float:
        """The weight of the logarithm of one norm's or error's bound in the cost."""
        return self.weights.get(name, 0.05 if system.norms and name not in system.norms else 1.0)


def car_options(system: System) -> Options:
    """A car's defaults.

    Its yaw rate and sideslip settle on their own, faster than a sampled tracker could help, and
    are what robots estimate worst. Lengthways and sideways errors decay at different rates, so
    each has its own storage function. Heading counts in the cost since it swings the footprint.
    Errors in the position estimate force low gains, and so a wide funnel. The errors of a wide
    funnel interact in ways that depend on speed and turn rate, which V must then follow.
    """
    lengthways = ("e1", "e5")
    return Options(
        feedback=("e1", "e2", "e3", "e5"),
        groups=(lengthways, tuple(name for name in system.errors if name not in lengthways)),
        weights={"e3": 0.3},
        scheduled_storage="e1" in system.estimate_error,
    )


def _errors(section: Fields, key: str, value: object, known: Sequence[str]) -> tuple[str, ...]:
    names = section.to_list(key, value)
    for name in names:
        if name not in known:
            raise section.error(key, f"'{name}' is not allowed; {suggestion(str(name), known)}")
    return tuple(name for name in known if name in names)


def read_options(section: Fields, system: System, defaults: Options) -> Options:
    section.only(*(entry.name for entry in fields(Options)))
    integers = {
        key: section.integer(key, getattr(defaults, key), minimum=low, maximum=high)
        for key, (low, high) in _INTEGERS.items()
    }
    if integers["storage_degree"] % 2:
        raise section.error("storage_degree", "must be even")
    if integers["storage_degree"] > 2 and (system.unmeasured or system.estimate_error):
        raise section.error("storage_degree", "must be 2 where the state is not known exactly")
    possible = bool(system.sample_time) and integers["storage_degree"] == 2
    scheduled = section.flag("scheduled_storage", defaults.scheduled_storage and possible)
    if scheduled and not possible:
        raise section.error("scheduled_storage", "needs a sample_time, and storage_degree 2")
    feedback, groups = defaults.feedback, defaults.groups
    if "feedback" in section:
        measured = [name for name in system.errors if name not in system.unmeasured]
        feedback = _errors(section, "feedback", section.raw("feedback"), measured)
    if "groups" in section:
        groups = tuple(
            _errors(section, "groups", g, system.errors) for g in section.items("groups")
        )
        if not all(groups) or set().union(*groups) != set(system.errors):
            raise section.error("groups", "every error must be in a group, and no group be empty")
    weights = section.section("weights", optional=True).only(*system.norms, *system.errors)
    bound = section.choice("bound", ("box", "ellipsoid", "polytope"), defaults.bound)
    if (bound == "polytope") != ("normals" in section):
        raise section.error("normals", "goes with `bound: polytope`, and that needs it")
    normals = tuple(
        tuple(
            section.to_number(f"normals[{i}]", value)
            for value in section.to_list(f"normals[{i}]", row, len(system.errors))
        )
        for i, row in enumerate(section.items("normals", default=[]))
    )
    if not all(map(any, normals)):
        raise section.error("normals", "a normal must not be zero")
    return Options(
        **integers,  # type: ignore[arg-type]
        start=section.choice("start", ("interior", "lqr"), defaults.start),
        lift=section.flag("lift", defaults.lift),
        scheduled_storage=scheduled,
        shrink=section.flag("shrink", defaults.shrink),
        solver=section.choice("solver", SOLVERS, defaults.solver),
        bound=bound,
        normals=normals,
        feedback=feedback,
        groups=groups,
        weights={**defaults.weights, **{k: weights.number(k, positive=True) for k in weights}},
    )
