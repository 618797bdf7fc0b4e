"""The shipped parameter files suit the vehicles that they name."""

import math

import pytest
import yaml
from bag_drives import make
from places import CONFIG

from planner_tracker import InputError, messages
from planner_tracker.motion.effects import Effects
from planner_tracker.planning.planner import Planner
from planner_tracker.ros import parameter_files, parameters
from planner_tracker.ros.drivers import topics
from planner_tracker.ros.outputs import target_speed
from planner_tracker.ros.processes import private_domain
from planner_tracker.scenario import Goal
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.seam import model_of


def settings_of(name, role):
    sections = yaml.safe_load((CONFIG / "params" / f"{name}.yaml").read_text())
    given = sections["/**"]["ros__parameters"] | sections[f"/**/{role}"]["ros__parameters"]
    settings, unused = parameters.read(role, given, role)
    assert not unused
    return settings


@pytest.mark.parametrize("name", sorted(path.stem for path in CONFIG.glob("params/*.yaml")))
def test_each_names_the_reference_point_of_its_own_model(certificate, name):
    for role in ("tracker", "planner"):
        settings = settings_of(name, role)
        point = model_of(certificate(settings["certificate"])).reference_point
        assert len(parameters.reference_offset(settings, point, role)) == 2


def test_a_file_in_windows_1252_reaches_ros_and_a_tab_is_explained(tmp_path):
    rclpy, path = pytest.importorskip("rclpy"), tmp_path / "car.yaml"
    text = "# Länge\n/**:\n  ros__parameters:\n    certificate:\N{NO-BREAK SPACE}Käfer.json\n"
    path.write_bytes(text.encode("cp1252"))
    given, context = ["node", "--ros-args", "--params-file", str(path)], rclpy.Context()
    with private_domain() as domain, parameter_files.in_utf8(given) as arguments:
        context.init(args=arguments, domain_id=domain)
        node = rclpy.create_node("car", context=context)
        assert node.declare_parameter("certificate", "").value == "Käfer.json"
        node.destroy_node()
        context.shutdown()
    path.write_text("/**:\n\tros__parameters: {}\n")
    assert "indent with spaces" in parameter_files.explanation(given)


@pytest.mark.parametrize(
    ("driver", "name", "offset"),
    [
        ("f1tenth_gym", "f1tenth", 0.0),
        ("f1tenth_gym", "f1tenth_car", -0.17145),
        ("vesc", "f1tenth", 0.17145),
        ("gazebo", "hunter_se", 0.0),
    ],
)
def test_a_preset_places_either_models_reference_point(certificate, driver, name, offset):
    model, settings = (
        model_of(certificate(name)),
        parameters.read("tracker", {"driver": driver}, "")[0],
    )
    point = (model.reference_point, "", model.reference_offset)
    assert parameters.reference_offset(settings, *point) == [offset, 0]
    settings[f"{parameters.offset_name(point[0])}_x"] = 0.5
    assert parameters.reference_offset(settings, *point) == [0.5, 0]


def test_a_preset_gives_way_to_what_is_given():
    for given, kind in (({}, "twist_stamped"), ({"command_type": "none"}, "none")):
        settings = parameters.read("tracker", {"driver": "ros2_control", **given}, "")[0]
        assert settings["command_type"] == kind
    assert topics("ros2_control", "bike") == ("bike/odometry", "bike/reference")
    assert topics("gazebo", odometry="truth") == ("truth", "model/vehicle/cmd_vel")
    assert topics("") == ("odom", "") and topics("vesc", odometry="ekf") == ("ekf", "drive")
    with pytest.raises(InputError, match="needs an odom_topic that measures"):
        topics("vesc")


def test_the_other_models_reference_point_is_refused():
    with pytest.raises(InputError, match=r"centre_of_mass_x: .* rear axle; .* rear_axle_x"):
        parameters.reference_offset(settings_of("f1tenth_vesc", "tracker"), "rear axle", "/tracker")


def test_f1tenth_turns_round_on_a_car_that_reports_and_obeys_as_f1tenth_gym(certificate):
    """Its pose is the centre of mass's with no lateral speed, and it reads only the speed."""
    settings = settings_of("f1tenth", "tracker")
    car = certificate(settings["certificate"])
    planner, tracker = Planner(car), Tracker(car)
    offset = parameters.reference_offset(settings, "centre of mass", "/tracker")
    plant = tracker.model.plant((0, 0, 0), effects=Effects("none"))
    planner.set_goal(Goal(-3, -6, 0.8))
    for step in range(3000):
        plant.advance(t := step / 100)
        odometry = messages.odometry_message(make, t, (*plant.measure()[:5], 0))
        state = messages.read_odometry(odometry, offset)[1]
        if step % 10 == 0:
            tracker.set_plan(planner.step(t, state), t)
            planner.search()
        command = tracker.update(t, state, t)
        assert not command.state.halted, tracker.message
        if t > planner.finished_at:
            break
        lack = target_speed(command, state[4], settings["speed_response_time"]) - state[4]
        plant.apply(command.steering, max(lack / (0.21 if lack > 0 else 0.053), -9.51), t)
    assert math.dist(plant.state[:2], (-3, -6)) < 0.6
