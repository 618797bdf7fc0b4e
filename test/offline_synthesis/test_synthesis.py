"""Synthesis from nothing: the examples, known answers, and honest refusals."""

import math
import signal
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy
from places import CONFIG

from offline_synthesis import load_spec, make_spec, synthesize, verify
from offline_synthesis.derivation import ErrorModel
from offline_synthesis.rollout import falsify_system, on_boundary
from offline_synthesis.search.alternation import Alternation
from offline_synthesis.search.design import Design
from offline_synthesis.search.guess import first_guess
from offline_synthesis.search.space import Space
from offline_synthesis.synthesis import SmallerSets
from planner_tracker import Refusal, load_certificate
from planner_tracker.cli import main

EXAMPLES = sorted(path.stem for path in (CONFIG / "systems").glob("*.yaml"))
CAR = CONFIG / "vehicles" / "paper_car.yaml"


@cache
def example(name):
    return synthesize(load_spec(CONFIG / "systems" / f"{name}.yaml"))


def integrator(unit=1.0, **changes):
    """The paper's double integrator, with lengths in units of 1/`unit` metres."""
    keys = {
        "states": ["s", "v"],
        "inputs": ["u"],
        "planner_states": ["s_hat"],
        "planner_inputs": ["v_hat"],
        "f": ["v", 0],
        "g": [[0], [1]],
        "f_hat": ["v_hat"],
        "pi": ["s_hat", "v_hat"],
        "sample_time": 0.1,
        "U": {"u": [-5 * unit, 5 * unit]},
        "U_hat": {"v_hat": [-2 * unit, 2 * unit]},
        "delta_U_hat": {"v_hat": [-0.1 * unit, 0.1 * unit]},
        "E0": {"half_axes": [0.01 * unit, 0.01 * unit]},
        "norms": {"position": ["e1"]},
    }
    return make_spec(**{**keys, **changes})


def cubic(radius, unit=1.0, **options):
    """ẋ = −x + x³, with x in units of 1/`unit`."""
    return make_spec(
        states=["x"],
        f=[f"-x + x^3/{unit**2!r}"],
        pi=[0],
        E0={"half_axes": [radius * unit]},
        synthesis=options,
    )


def test_the_reference_car_from_the_command_line(tmp_path, capsys):
    path, picture = tmp_path / "new" / "car.json", tmp_path / "funnel.png"
    assert main(["synthesize", str(CAR), "-o", str(path), "--plot", str(picture)]) == 0
    output = capsys.readouterr()
    assert "solver: " in output.err
    assert load_certificate(path).position_bound <= 0.05
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert main(["verify", str(path)]) == 0


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_verifies_and_random_simulation_stays_inside(certificate, name):
    assert example(name).exact == (name != "published_car")
    assert verify(example(name)).conditions > 5
    for found in (example(name), certificate(name)):
        shares = falsify_system(found, trials=4)
        assert 0.9 < max(shares.values()) <= 1, shares


@pytest.mark.parametrize("seed", [151, 205, 208, 278])
def test_the_published_car_withstands_what_its_linearisation_leaves_out(certificate, seed):
    # These seeds escape from a funnel that has a separate, tighter V for the lengthways errors.
    for found in (example("published_car"), certificate("published_car")):
        assert falsify_system(found, trials=1, seed=seed)["level"] <= 1


def test_random_simulation_does_notice_an_escape():
    assert falsify_system(example("pendulum"), trials=4, scale=30)["level"] > 1


def test_the_double_integrator_has_the_papers_closed_form():
    found = example("double_integrator")
    model = ErrorModel(found.system).symbolic
    e1, e2, step = sympy.symbols("e1 e2 step.v_hat")
    assert (list(model.f_e), list(model.g_e)) == ([e2, 0], [0, 1])
    assert list(model.h.expand()) == [e1, e2 - step]

    # For a linear loop, V = eᵀP(t)e falls exactly if Ṗ + PA + AᵀP is negative definite.
    gains = [found.control(0, e, [0], [0])[0] for e in np.eye(2)]
    a = np.array([[0, 1], gains])
    first, last = (found.storage.forms(t)[0] for t in (0, 0.1))
    for p in (first, last):
        assert np.linalg.eigvalsh((last - first) / 0.1 + p @ a + a.T @ p).max() < 0
    angles = np.linspace(0, 2 * math.pi, 2000)
    edge = np.linalg.solve(np.linalg.cholesky(last).T, [np.cos(angles), np.sin(angles)]).T
    landed = edge - [0, 0.1]
    assert np.max(np.sum(landed @ first * landed, axis=1)) <= 1
    extents = np.sqrt(np.max([np.diag(np.linalg.inv(p)) for p in (first, last)], axis=0))
    assert found.error_bounds == pytest.approx(extents, rel=0.02)


def test_the_safety_loop_gives_up_just_what_it_must():
    found = example("double_integrator")
    low, high = found.system.planner_state_set.ranges["s_hat"]
    assert found.data["given_up"] == [f"X_hat.s_hat: [{low:g}, {high:g}] in place of [-10, 10]"]
    assert 9.9 < high + found.position_bound <= 10


def test_a_one_sided_state_limit_moves_one_end_and_is_not_accepted_unasked():
    spec = integrator(X={"where": ["s <= 1"]}, X_hat={"s_hat": [-1, 1]})
    with pytest.raises(SmallerSets, match="safety check") as refusal:
        synthesize(spec)
    low, high = refusal.value.offer.system.planner_state_set.ranges["s_hat"]
    assert low == -1
    assert 0.9 < high < 1 - refusal.value.offer.position_bound


def test_an_impossible_state_limit_is_refused():
    with pytest.raises(Refusal, match="however small"):
        synthesize(integrator(X={"v": [-1e-3, 1e-3]}))


def test_algorithm_2_finds_a_start_and_algorithm_1_only_shrinks_it():
    spec = integrator()
    model = ErrorModel(spec.system)
    design = Design(Space(model, spec.options, first_guess(model, spec.options, 1.0)))
    design.loosen_idle_ranges()
    alternation = Alternation(design, "CLARABEL", lambda line: None)
    alternation.find_feasible()

    def forms():
        terms = [knot[0].at(design.program.values).terms() for knot in design.templates.storage]
        return np.array([[[t[1, 1], t[2, 1] / 2], [t[2, 1] / 2, t[2, 2]]] for t in terms])

    history = [forms()]
    for _ in range(3):
        alternation.shrink(1)
        history.append(forms())
    assert np.linalg.eigvalsh(np.diff(history, axis=0)).min() > -1e-6
    assert np.all(np.linalg.det(history[-1]) > 2 * np.linalg.det(history[0]))


def test_a_quartic_funnel_fits_in_its_ellipsoid_and_a_polytope_is_tight():
    quartic, polytope = example("pendulum"), example("double_integrator")
    assert quartic.storage.degree == 4
    directions = np.random.default_rng(0).normal(size=(400, 2))
    edge = np.array([on_boundary(quartic, 0, d * quartic.error_bounds) for d in directions])
    assert 0.95 < np.sum(edge @ quartic.data["bound"]["ellipsoid"] * edge, axis=1).max() <= 1
    edge = [
        on_boundary(polytope, t, d * polytope.error_bounds) for d in directions for t in (0, 0.1)
    ]
    for face in polytope.data["bound"]["polytope"]:
        assert 0.95 < np.max(np.dot(edge, face["normal"])) / face["offset"] <= 1


@pytest.mark.parametrize(
    "options",
    [
        {"controller_degree": 3, "rounds": 1},
        {"multiplier_degree": 2, "time_degree": 1, "time_pieces": 2},
        {"storage_degree": 4, "lift": False, "rounds": 1},
        {"solver": "scs", "start": "lqr"},
        {"scheduled_storage": True, "rounds": 1},
    ],
)
def test_users_choose_the_degrees_and_the_solver(options):
    found = synthesize(integrator(synthesis=options))
    assert max(falsify_system(found, trials=3).values()) <= 1


@pytest.mark.parametrize("options", [{}, {"lift": False}])
def test_the_cubic_is_certified_up_to_one(options):
    assert 0.99 <= synthesize(cubic(0.99, **options)).error_bounds[0] < 1


@pytest.mark.parametrize(("radius", "unit"), [(1.0, 1), (1.001, 1), (1.001, 1e-8), (1.5, 1e8)])
def test_the_cubic_is_certified_no_further_however_it_is_scaled(radius, unit):
    with pytest.raises(Refusal, match="no controller found"):
        synthesize(cubic(radius, unit))


@pytest.mark.parametrize("unit", [1e3, 1e-8, 1e8])
def test_the_unit_of_length_does_not_change_the_bound(unit):
    metres = synthesize(integrator()).position_bound
    assert synthesize(integrator(unit)).position_bound == pytest.approx(unit * metres, rel=0.01)


def test_a_problem_in_sympy_with_a_denominator_and_a_state_dependent_phi():
    x, y, a, u, v, w, r = sympy.symbols("x y a u v w r")
    found = synthesize(
        make_spec(
            states=[x, y],
            inputs=[u, v],
            disturbances=[w, a],
            planner_inputs=[r],
            f=sympy.Matrix([w / (y - 3), 0.5 * sympy.sin(y) + a]),
            g=sympy.eye(2),
            pi=[0, r],
            phi=sympy.Matrix([[2 + y, 0], [0, 1]]),
            sample_time=0.1,
            U={u: [-2, 2], v: [-2, 2], "where": [u + v <= 3]},
            W={w: [-0.2, 0.2], a: [-0.2, 0.2], "where": [w**2 + a**2 <= 0.04]},
            U_hat={r: np.array([-0.5, 0.5])},
            delta_U_hat={r: [-0.02, 0.02]},
            E0={"half_axes": [0.01, 0.01]},
        )
    )
    assert {"denominator.flow", "denominator.inverse"} <= set(found.data["proof"]["conditions"])
    assert max(falsify_system(found, trials=4).values()) <= 1


def test_every_effect_together_on_a_general_system():
    found = synthesize(
        integrator(
            states=["s", "v", "force"],
            f=["v", "force", "-share*force/0.02"],
            g=[[0], [0], ["share/0.02"]],
            pi=["s_hat", "v_hat", 0],
            E0={"half_axes": [0.01, 0.01, 0.01]},
            delta_U_hat={"v_hat": [-0.02, 0.02]},
            saturations={"share": {"of": "(u - force)/0.02", "limit": 30}},
            unmeasured=["e3"],
            estimate_error={"e1": 0.002, "e2": 0.002},
            sampling={"period": 0.01, "delay": 0.01},
        )
    )
    assert [line.split(":")[0] for line in found.covers] == [
        "estimate error",
        "saturation",
        "sampling",
    ]
    assert found.level(0, [0.01, 0.01]) <= found.level(0, [0.01, 0.01, 0.3])
    assert max(falsify_system(found, trials=4).values()) <= 1


@pytest.mark.parametrize(
    ("effect", "least"),
    [
        ({"estimate_error": {"e1": 0.02}}, 0.02),
        ({"sampling": {"period": 0.01, "delay": 0.05}}, 0.06),
    ],
)
def test_a_bound_far_larger_than_the_initial_set(effect, least):
    keys = {"states": ["x"], "inputs": ["u"], "disturbances": ["w"], "f": ["w"], "g": [[1]]}
    sets = {"U": {"u": [-8, 8]}, "W": {"w": [-1, 1]}, "E0": {"half_axes": [0.001]}}
    found = synthesize(make_spec(**keys, **sets, pi=[0], sample_time=1, **effect))
    assert least < found.error_bounds[0] < 10 * least


def test_an_approximate_certificate_says_so(tmp_path, capsys):
    spec = tmp_path / "rough.yaml"
    text = (CONFIG / "systems" / "pendulum.yaml").read_text().partition("synthesis:")[0]
    spec.write_text(text + "approximate: true\n")
    assert main(["synthesize", str(spec), "-o", str(tmp_path / "rough.json"), "--shrink"]) == 0
    assert "only for APPROXIMATED dynamics" in capsys.readouterr().out
    assert not load_certificate(tmp_path / "rough.json").exact
    main(["falsify", str(tmp_path / "rough.json"), "--trials", "2"])
    assert "exact dynamics, which this certificate does not cover" in capsys.readouterr().out


def test_weak_steering_is_named_and_the_largest_envelope_offered():
    spec = load_spec(CAR)
    data = spec.vehicle.to_mapping()
    data["limits"]["steering"] = 0.4
    with pytest.raises(SmallerSets, match=r"binds is limits\.steering") as refusal:
        synthesize(make_spec(**data))
    offer = refusal.value.offer
    assert "planner.turn_rate" in str(refusal.value)
    assert 0.1 < offer.vehicle.max_turn_rate < spec.vehicle.max_turn_rate
    assert verify(offer).conditions > 5


def test_limits_that_admit_no_controller_leave_the_old_certificate(tmp_path, capsys):
    spec, output = tmp_path / "car.yaml", tmp_path / "car.json"
    spec.write_text(CAR.read_text().replace("steering: 0.7", "steering: 0.001"))
    output.write_text("older")
    assert main(["synthesize", str(spec), "-o", str(output)]) == 1
    assert "condition '" in capsys.readouterr().err
    assert output.read_text() == "older"


def test_an_interrupt_leaves_the_old_certificate_and_nothing_else(tmp_path):
    output = tmp_path / "car.json"
    output.write_text("older")
    command = [sys.executable, "-m", "planner_tracker", "synthesize", str(CAR), "-o", str(output)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=CONFIG.parent) as process:
        while "searching" not in (line := process.stderr.readline()):
            assert line
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]


def test_a_problem_beyond_the_machine_is_refused_with_its_size():
    spec = load_spec(CAR)
    huge = replace(spec.options, storage_degree=8, multiplier_degree=8)
    with pytest.raises(Refusal, match=r"3,003 by 3,003 need at least [\d,]+ GiB"):
        synthesize(replace(spec, options=huge))
