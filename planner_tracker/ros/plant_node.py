"""The plant node: a simulated vehicle that publishes odometry and obeys commands."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, cast

from planner_tracker import messages
from planner_tracker.messages import shifted as shifted
from planner_tracker.messages.scans import scan_message
from planner_tracker.motion.effects import Effects, Shove
from planner_tracker.motion.plan import TIME_TOLERANCE
from planner_tracker.motion.states import TrackerOptions
from planner_tracker.ros.inputs.commands import Orders
from planner_tracker.ros.interfaces import LATCHED, make
from planner_tracker.ros.node import Base
from planner_tracker.ros.pacing import Pacer
from planner_tracker.ros.recording import Bag, Results
from planner_tracker.simulation.drift import DriftingPlant
from planner_tracker.simulation.ending import Ending
from planner_tracker.simulation.lidar import SimulatedLidar
from planner_tracker.vehicles.plant_seam import Plant
from planner_tracker.vehicles.seam import model_of

RECORD_PERIOD = 0.01
SCAN_FRAME = "laser"
BLIND_PATIENCE = 0.02
"""Seconds of wall time that each withheld sample leaves for the tracker's watchdog."""
DISCOVERY_TIME = 0.5
"""Simulated seconds in which a wait may be for DDS to connect, and so gets `start_patience`."""


class PlantNode(Base):
    """With `use_sim_time` it owns `/clock`; without, it follows the wall clock and never waits.

    Owning the clock, it holds each instant until the tracker has answered its odometry and the
    planner has made the step that is due. A busy computer then slows the drive down, but adds no
    delay to it. A node that outlasts `patience` is not waited for until it is heard again.
    """

    def __init__(self) -> None:
        super().__init__("plant")
        settings = self.settings
        self._certificate, scenario = self.load_certificate(), self.load_scenario()
        shove = Shove(settings["shove_time"], settings["shove_speed"])
        effects = Effects(
            mode=settings["effects"],
            scale=settings["scale"],
            kinds=tuple(settings["only"]),
            seed=settings["seed"],
            shove=shove if shove.lateral else None,
            model=settings["plant"],
        )
        self._model = model_of(self._certificate)
        self.plant = self._model.plant(scenario.start, effects=effects)
        self._lidar = SimulatedLidar(scenario, effects) if scenario.lidar else None
        if self._lidar and any(self.plant.frame_error):
            self.plant = cast(Plant, DriftingPlant(self.plant, 0.0, (0.0, 0.0), effects))
        self._scans = self.publisher(messages.SCAN) if self._lidar else None
        self._results = self._bag = None
        if settings["output"] or settings["until_done"]:
            folder = Path(settings["output"]).expanduser() if settings["output"] else None
            self._results = Results(folder, self._certificate, scenario, self.plant)
        if settings["record"]:
            self._bag = Bag(self, scenario)

        self._owns_clock = self.simulated
        if self._owns_clock:
            self.stop_following_the_clock()
        self._pacer = Pacer(self, publish_clock=self._owns_clock)
        self._orders = Orders(self._model)
        self._next_instant = 0.0
        self._watchdog_time = self._model.odometry_limits(TrackerOptions()).stale_after
        self._commanded = 0.0
        self._next_planner_step = -math.inf
        self._finished_at = math.inf
        self._connected = False
        """Whether a plan has reached the tracker, which discovery can hold up at first."""
        self._seen: set[str] = set()
        self._awaited = {"tracker", "planner"}

        self._odometry = self.publisher(messages.ODOMETRY)
        self.subscribe(messages.PLAN, self._on_plan, LATCHED)
        self.subscribe(messages.DIAGNOSTICS, self._on_diagnostics)
        self.listen(messages.COMMAND, self._on_command)

    def _record(self, topic: str, message: Any) -> None:
        if self._bag is not None:
            time = self.plant.time if self._owns_clock else self.now()
            self._bag.write(topic, message, time, latched=topic == messages.PLAN)

    def _on_command(self, message: Any) -> None:
        plant, orders = self.plant, self._orders
        try:
            command = orders.take_command(message, plant.time + TIME_TOLERANCE)
        except ValueError as error:
            self.get_logger().error(f"a command is ignored: {error}", throttle_duration_sec=5)
            return
        if command is None:
            return
        if command.stamp == orders.answered:
            self._awaited.add("tracker")
        if not self._owns_clock:
            plant.advance(min(self.now() - orders.epoch, self._next_instant))
        plant.apply(*self._model.inputs(command), command.stamp)
        self._commanded, plant.plan = plant.time, orders.course
        self._record(messages.COMMAND, message)

    def _on_plan(self, message: Any) -> None:
        self._record(messages.PLAN, message)
        plan = self._orders.take_plan(message)
        if plan is not None and self._results is not None and not self._orders.state.halted:
            self._results.add_plan(self.plant.time, plan)

    def _on_diagnostics(self, message: Any) -> None:
        peers = self.peers(message)
        self._seen.update(peers)
        if tracker := peers.get("tracker"):
            self._connected |= "True" in (tracker.values.get(key) for key in ("has_plan", "halted"))
        if peers and self._orders.answered > -math.inf:
            self._record(messages.DIAGNOSTICS, message)
        if self._results is not None:
            for role, status in peers.items():
                self._results.add_status(self.plant.time, role, status)
        if (planner := peers.get("planner")) and "next_step" in planner.values:
            step = float(planner.values["next_step"]) - self._orders.epoch
            fresh = step < self.plant.time + 2 * self._certificate.sample_time
            if fresh and step > self._next_planner_step:
                self._next_planner_step = step
                self._awaited.add("planner")
                self._finished_at = (
                    float(planner.values.get("finished_at", "inf")) - self._orders.epoch
                )

    def work(self) -> None:
        settings, plant, ending = self.settings, self.plant, Ending()
        self._wait_for_the_others()
        periods, counts = (plant.period, RECORD_PERIOD), [0, 0]
        while not self.stopping:
            # Rounded products, as in `simulate`, so that instants which should coincide do.
            due = [round(count * period, 9) for count, period in zip(counts, periods, strict=True)]
            t = self._next_instant = min(due)
            sample, record = happening = [time == t for time in due]
            counts = [count + now for count, now in zip(counts, happening, strict=True)]
            if self._owns_clock:
                self._pacer.pace(t - plant.time)
            else:
                self._pacer.wait(lambda: False, self._orders.epoch + t - self.now())
            plant.advance(t)
            if t - self._commanded > settings["command_timeout"] and plant.state[4]:
                plant.apply(*self._model.brake(plant.steering_command))
            estimate = plant.measure() if sample else None
            if sample:
                self._scan(t)
            if 0 <= t - settings["odometry_loss_time"] < settings["odometry_loss_duration"]:
                self._withhold(t)
            elif estimate is not None:
                self._sample(t, estimate)
            if record and self._results is not None:
                orders = self._orders
                self._results.add_sample(t, orders.course, orders.state, orders.command)
            over = ending.reached(t, plant.state[4], *self._at_an_end(t))
            if over and settings["until_done"]:
                return
            if 0 < settings["time_limit"] <= t:
                self._event("simulation", "out_of_time", f"gave up after {t:g} s")
                return

    def _wait_for_the_others(self) -> None:
        def ready() -> bool:
            if self._scans and not self._scans.get_subscription_count():
                return False
            return self._seen >= self._awaited and self._odometry.get_subscription_count() >= 2

        self._pacer.tell(0.0)
        if not self._pacer.wait(
            ready, self.settings["start_patience"], lambda: self._pacer.tell(0)
        ):
            for role in sorted(self._awaited - self._seen):
                self._give_up_on(role)
        if self._bag is not None:  # Before the clock starts, since a first write is slow.
            self._bag.write_world(0.0 if self._owns_clock else self.now())
        self._orders.epoch = 0.0 if self._owns_clock else self.now()

    def _withhold(self, t: float) -> None:
        """Let an instant pass without odometry. Once the watchdog is due, wait for it too."""
        silence = t - self._orders.answered - self._watchdog_time
        due = silence > RECORD_PERIOD and "tracker" in self._awaited
        patience = max(self.settings["patience"] * due, BLIND_PATIENCE) * self._owns_clock

        def commanded() -> bool:
            return self._commanded > t - RECORD_PERIOD + TIME_TOLERANCE

        self._pacer.tell(t)
        answered = self._pacer.wait(commanded, patience, lambda: self._pacer.tell(t))
        if not answered and patience > BLIND_PATIENCE:
            self._give_up_on("tracker")

    def _scan(self, t: float) -> None:
        swept = self._lidar.follow(t, self.plant.state) if self._lidar else None
        if self._lidar and self._scans and swept and not 0 < self.settings["scans_lost_at"] <= t:
            lidar, (stamp, ranges) = self._lidar.lidar, swept
            message = scan_message(make, lidar, self._orders.epoch + stamp, ranges, SCAN_FRAME)
            self._scans.publish(message)
            self._record(messages.SCAN, message)
            if self._results is not None:
                self._results.drive.scans.add(lidar.scan(stamp, ranges))

    def _sample(self, t: float, estimate: tuple[float, ...]) -> None:
        settings = self.settings
        frames = (settings["frame"], settings["child_frame"], self.reference_offset)
        message = messages.odometry_message(make, self._orders.epoch + t, estimate, *frames)

        def send() -> None:
            self._pacer.tell(t)
            self._odometry.publish(message)

        send()
        self._record(messages.ODOMETRY, message)
        patience = settings["patience"] if self._owns_clock else 0.0
        if patience and t <= DISCOVERY_TIME:
            patience = max(patience, settings["start_patience"])
        if not patience or not self._awaited:
            self.executor.spin_once(timeout_sec=0)
        elif not self._pacer.wait(lambda: not self._late(t), patience, send):
            for role in self._late(t):
                self._give_up_on(role)

    def _late(self, t: float) -> list[str]:
        """The nodes that this instant still waits for."""
        connecting = not self._connected and len(self._awaited) == 2
        due = {
            "tracker": self._orders.answered < t - TIME_TOLERANCE,
            "planner": self._next_planner_step <= t + TIME_TOLERANCE or connecting,
        }
        return [role for role in self._awaited if due[role]]

    def _give_up_on(self, role: str) -> None:
        self._awaited.discard(role)
        if not self.stopping:
            self._event(role, "silent", f"the {role} does not answer; going on without it")

    def _event(self, source: str, name: str, message: str) -> None:
        self.get_logger().warning(message)
        if self._results is not None:
            self._results.drive.add_state(self.plant.time, source, name, message, True)

    def _at_an_end(self, t: float) -> tuple[bool, bool]:
        """Whether the planner has nothing more to do, and whether the tracker is not driving."""
        silence = self.settings["command_timeout"]
        planner_gone = t > self._next_planner_step + silence + 2 * self._certificate.sample_time
        last_plan_over = self._model.has_run_out(self._orders.course, self._orders.state, t)
        abandoned = planner_gone and self._orders.following and last_plan_over
        finished = t >= self._finished_at or abandoned
        return finished, not self._orders.following or t - self._commanded > silence

    def finish(self) -> None:
        if self._bag is not None:
            self._bag.close()
        if self._results is not None:
            self.exit_status = self._results.conclude(self.settings["report"])
