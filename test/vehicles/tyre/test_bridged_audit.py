"""The commands that bridge an overdue sample do not hide it from the audit."""

from bag_drives import record, write_bag
from driving import left_turn

from planner_tracker.bags.audit import audit_bag
from planner_tracker.messages import COMMAND


def test_a_late_answer_is_found_although_the_wait_was_bridged(certificate, tmp_path):
    car = certificate("paper_car_sampled")
    log = record(car, left_turn(car, steps=10, time=1.0))
    index = next(n for n, (t, topic, _) in enumerate(log) if topic == COMMAND and t >= 3.0)
    t, _, answer = log[index]
    bridge = answer._replace(stamp=t + 0.02, delay=0.0, answers_odometry=False)
    log[index : index + 1] = [(t, COMMAND, bridge), (t, COMMAND, answer._replace(delay=0.028))]
    result = audit_bag(car, write_bag(tmp_path / "bag", log))
    assert [finding.name for finding in result.findings] == ["delay_too_long"]
