"""A hybrid A* search for a route, over moves that themselves obey Û and ΔÛ.

A move lasts a few planner steps, in which the turn rate ramps to a new value and the speed falls
towards the least. So a route respects the turning radius, and how fast the vehicle can steer.
Poses are expanded in batches, for NumPy's sake. Some turn rates are drawn at random, from a fixed
seed, so that repeated tries at a narrow gap differ.
"""

from __future__ import annotations

import math

import numpy as np

from planner_tracker.motion.field import OFF_CENTRE_COST, Field, Prices, Work
from planner_tracker.motion.frontier import Frontier
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.tyre.planning.leaving import (
    blocked_share,
    chords,
    room_to_leave,
    ways_on,
)
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.world import World

_BATCH = 32
_GREED = 1.3
"""Weight of the estimated cost to go; above 1 trades the shortest route for a quick search."""
_PATIENCE = 20
"""Batches spent on a better end, once one route has been found."""
_PATIENCE_AT_A_DEAD_END = 200
_DEAD_END = 20.0
"""Turning radii that it is worth to avoid a rest from which there is no way on."""
_SHARE = 0.97
"""Of the limits on the turn rate and its steps; the rest is left for the MPC's corrections."""
_HEADINGS = 36
_ENDS = 16
"""Stops of one batch from which the way on is tried."""


class Search:
    """Searches from states (x, y, yaw, turn rate, speed) of the rear axle to a stop in the goal."""

    def __init__(self, moves: Manoeuvres, goal: Goal, spacing: float) -> None:
        self._moves, self._goal = moves, goal
        self._car = car = moves.car
        width, length = car.footprint.width, car.footprint.front + car.footprint.rear
        stride = car.min_speed * car.sample_time
        self._steps = _steps_of_a_move(moves)
        self._cell = self._steps * stride / 2.5
        self._probes = np.arange(self._steps - 1, -1, -max(1, int(width / 4 / stride)))[::-1]

        # The footprint is covered by a row of discs.
        count = math.ceil(3 * length / width)
        self._discs = car.l_rear - car.footprint.rear + (np.arange(count) + 0.5) * length / count
        self._ways_on = ways_on(moves, self._discs)
        radius = math.hypot(width / 2, length / count / 2)
        pinched, wanted = (
            math.hypot(radius + margin + moves.slack, spacing / 2)
            for margin in (moves.inflation.passing, moves.stop_margin)
        )
        ample = wanted + 0.7 * width + 0.5 * moves.stop_margin
        self.prices = Prices(moves.least_room, pinched, wanted, ample)
        tolerance = goal_tolerance(goal, moves)
        self._aim = max(0.9 * tolerance - stride / 2, tolerance / 2)  # a stop begins on a step
        self.target = Goal(goal.x, goal.y, 2 * self._aim)
        """The part of the goal that a route's stop must lie in."""
        self._world = World()
        self.finding = ""
        """What stood in the way of the last run, if that is plain."""
        self.expanded = 0
        self.left_window = False
        """Whether a move was dropped only because the field ends there."""

    def prepare(self, field: Field, world: World) -> Work[bool]:
        """Fill the field. False if there is no room to stop in the goal."""
        self._world = world
        yield from field.find_obstacles(world, self.prices.ample)
        return (yield from field.spread_cost(self.target, self.prices))

    def is_cut_off(self, field: Field, root: np.ndarray) -> bool:
        """Whether not even a disc as wide as the vehicle gets from there to the goal."""
        centre = complex(root[0], root[1]) + self._car.l_rear * np.exp(1j * root[2])
        return bool(np.isinf(field.cost(np.array([centre]))[0]))

    def run(self, field: Field, root: np.ndarray, limit: int) -> Work[np.ndarray | None]:
        """The states after each step from `root` until braking begins, or None."""
        random = np.random.default_rng(0)
        # Per node: its state; its cost; the metres since there was room to stop; its parent; and
        # the turn rate that its move aimed at.
        nodes = np.zeros((7 * (limit + _BATCH) + 1, 9))  # pages are taken only as they are used
        nodes[0, :5], nodes[0, 7], count = root, -1, 1
        frontier = Frontier(2.5 * self._cell)
        best, patience = (math.inf, 0, 0.0, 0), float(_PATIENCE)
        least, hurry = self._least_room_near(field, root), 0.0
        while frontier.best_rank < best[0] and patience > 0 and self.expanded < limit:
            batch = frontier.take(_BATCH)
            self.expanded += len(batch)
            aims = self._aims(nodes[batch, 3], random)
            numbers, aims = np.repeat(batch, aims.shape[1]), aims.ravel()
            parents = nodes[numbers]
            place, yaw, turn_rate, speed = self._roll_out(parents, aims)

            probed = place[:, self._probes, None]
            probed = probed + np.exp(1j * yaw[:, self._probes, None]) * self._discs
            room = field.distance(probed).min(axis=2)
            pinch = self._pinch(parents[:, 6], room, speed)
            leaving = np.abs(probed[..., 0] - complex(*root[:2])) < self._moves.longest_pinch
            fits = room >= np.where(leaving, least, self.prices.pinched)
            fits &= pinch <= self._moves.longest_pinch
            clear = np.logical_and.accumulate(fits, axis=1)
            costs = self._move_costs(parents, turn_rate, speed, room)

            ending = self._best_end(
                field, (place, yaw, turn_rate, speed), clear & (pinch == 0), parents, costs
            )
            if ending is not None and ending[0] < best[0]:
                total, move, steps, is_dead_end = ending
                hurry = _PATIENCE / _PATIENCE_AT_A_DEAD_END if is_dead_end else 1.0
                best = (total, int(numbers[move]), float(aims[move]), steps)
            patience -= hurry

            ends = [place[:, -1].real, place[:, -1].imag, yaw[:, -1], turn_rate[:, -1]]
            ends += [speed[:, -1], parents[:, 5] + costs, pinch[:, -1], numbers, aims]
            children = np.column_stack(ends)[clear[:, -1]]
            self.left_window |= field.near_border(
                children[:, :2], 2.5 * self._cell + self._car.l_rear
            )
            rank = children[:, 5] + _GREED * self._cost_to_go(field, children)
            order = np.argsort(rank)[: np.count_nonzero(np.isfinite(rank))]
            children = children[order]
            keys = [self._keys(children, field, fineness) for fineness in (0.25, 1, 4)]
            kept = frontier.add(count, rank[order].tolist(), *keys)
            nodes[count : count + len(kept)] = children[kept]
            count += len(kept)
            yield 0.6 + probed.size / 1.2e4
        return self._trace(nodes, *best[1:]) if best[0] < math.inf else None

    def _least_room_near(self, field: Field, root: np.ndarray) -> float:
        """What the discs must keep on the way out. They overstate the body, so a root may seem
        not to fit where it does; it may then use half of what it truly has to spare."""
        moves = self._moves
        room, self.finding = room_to_leave(moves, self._world, root)
        if not self.finding:
            return self.prices.pinched
        seeming = field.distance(complex(*root[:2]) + np.exp(1j * root[2]) * self._discs).min()
        return min(self.prices.pinched, float(seeming) - (room - moves.inflation.passing) / 2)

    def _aims(self, turn_rates: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Turn rates (n, 7) to ramp to: straight, held, either extreme, and three at random."""
        limit = _SHARE * self._car.max_turn_rate
        change = _SHARE * self._car.max_turn_rate_step * self._steps
        held = turn_rates[:, None]
        low, high = np.maximum(held - change, -limit), np.minimum(held + change, limit)
        draws = random.random((len(held), 3))
        halves = low + (high - low) * (draws[:, :2] + (0, 1)) / 2
        gentle = 0.3 * limit * (2 * draws[:, 2:] - 1)
        return np.asarray(
            np.clip(np.hstack([0 * held, held, low, high, halves, gentle]), low, high)
        )

    def _roll_out(self, states: np.ndarray, aims: np.ndarray) -> tuple[np.ndarray, ...]:
        """Position (complex), yaw, turn rate and speed after each step of each move."""
        car, steps = self._car, np.arange(1, self._steps + 1)
        turn_rate = states[:, 3:4] + (aims[:, None] - states[:, 3:4]) * steps / self._steps
        speed = np.maximum(car.min_speed, states[:, 4:5] - _SHARE * car.max_speed_step * steps)
        turn = turn_rate * car.sample_time
        yaw = states[:, 2:3] + np.cumsum(turn, axis=1)
        steps_made = chords(speed * car.sample_time, yaw - turn, turn)
        place = states[:, 0:1] + 1j * states[:, 1:2] + np.cumsum(steps_made, axis=1)
        return place, yaw, turn_rate, speed

    def _pinch(self, before: np.ndarray, room: np.ndarray, speed: np.ndarray) -> np.ndarray:
        """At each probe, the metres of narrow way not yet made up for by room for a stop."""
        driven = np.cumsum(speed, axis=1)[:, self._probes] * self._car.sample_time
        # Room for two stops, one after the other, makes up for the longest pinch.
        relief = max(1.0, self._moves.longest_pinch / (2 * self._moves.stop_length(speed.min())))
        changes = np.diff(driven, prepend=0) * np.where(room < self.prices.wanted, 1, -relief)
        total = before[:, None] + np.cumsum(changes, axis=1)
        return np.asarray(total - np.minimum(np.minimum.accumulate(total, axis=1), 0))

    def _move_costs(
        self, parents: np.ndarray, turn_rate: np.ndarray, speed: np.ndarray, room: np.ndarray
    ) -> np.ndarray:
        """Metres driven, made dearer by obstacles nearby, by turning and by steering."""
        car = self._car
        turning = 0.2 * ((turn_rate / car.max_turn_rate) ** 2).mean(axis=1)
        steering = np.abs(turn_rate[:, -1] - parents[:, 3]) / car.max_turn_rate
        price = self.prices.of(np.maximum(room, self.prices.pinched)).mean(axis=1)
        price += turning + 0.3 * steering
        return np.asarray(price * speed.sum(axis=1) * car.sample_time)

    def _best_end(
        self,
        field: Field,
        rolled: tuple[np.ndarray, ...],
        clear: np.ndarray,
        parents: np.ndarray,
        costs: np.ndarray,
    ) -> tuple[float, int, int, bool] | None:
        """The best safe stop in the goal, if any: cost, move, steps, and if it is a dead end."""
        place, yaw, turn_rate, speed = rolled
        middle, l_rear = complex(self._goal.x, self._goal.y), self._car.l_rear
        length = speed**2 / (2 * self._moves.envelope.braking_deceleration)
        near = np.abs(place - middle) <= length + l_rear + 1.5 * self._aim
        move, step = np.nonzero(near & clear[:, np.searchsorted(self._probes, range(self._steps))])
        if not len(move):
            return None
        turn = (length * turn_rate / speed)[move, step]
        stop = place[move, step] + chords(length[move, step], yaw[move, step], turn)
        heading = np.exp(1j * (yaw[move, step] + turn))
        miss = stop + l_rear * heading - middle
        room = field.distance(stop[:, None] + heading[:, None] * self._discs).min(axis=1)
        good = np.maximum(np.abs(miss.real), np.abs(miss.imag)) <= self._aim
        good &= (room >= self.prices.wanted) & (speed[move, step] == self._car.min_speed)
        if not good.any():
            return None
        total = parents[move, 5] + costs[move] * (step + 1) / self._steps
        total = np.where(good, total + _GREED * OFF_CENTRE_COST * np.abs(miss), np.inf)
        tried = np.argsort(total)[: min(np.count_nonzero(good), _ENDS)]
        blocked = blocked_share(
            field, stop[tried], heading[tried], self._ways_on, self.prices.pinched
        )
        total = (
            total[tried] + _DEAD_END * self._moves.turning_radius * (blocked + (blocked > 0)) / 2
        )
        best = int(total.argmin())
        return (
            float(total[best]),
            int(move[tried[best]]),
            int(step[tried[best]]) + 1,
            bool(blocked[best]),
        )

    def _cost_to_go(self, field: Field, states: np.ndarray) -> np.ndarray:
        """The larger of the way around the obstacles and the way around the turning circle."""
        radius, l_rear = self._moves.turning_radius, self._car.l_rear
        place, heading = states[:, 0] + 1j * states[:, 1], np.exp(1j * states[:, 2])
        goal = (complex(self._goal.x, self._goal.y) - place) / heading
        from_centre = (radius - np.abs(goal.imag)) + 1j * goal.real  # its angle is the turn so far
        distance = np.abs(from_centre)
        straight = np.sqrt(np.maximum(distance**2 - radius**2, 0))
        turn = (np.angle(from_centre) - np.arctan2(straight, radius) + 0.2) % (2 * np.pi) - 0.2
        turn = np.where(distance < radius - self._aim, 5.0, turn)
        around = radius * turn + straight - l_rear - self._aim
        return np.asarray(np.maximum(field.cost(place + l_rear * heading), around))

    def _keys(self, states: np.ndarray, field: Field, fineness: float) -> list[int]:
        """A number for the cell of position, heading and turn rate that each state is in."""
        x, y = ((states[:, :2] - field.window[:2]) * fineness / self._cell).astype(np.int64).T
        heading = (states[:, 2] / (2 * np.pi) % 1 * _HEADINGS * fineness).astype(np.int64)
        levels = int(min(fineness, 3))
        turning = np.rint(levels * (states[:, 3] / self._car.max_turn_rate + 1)).astype(np.int64)
        return list((((x << 24) + y << 12) + (heading << 3) + turning).tolist())

    def _trace(self, nodes: np.ndarray, last: int, aim: float, steps: int) -> np.ndarray:
        """Every step from the root to node `last`, and the first `steps` of one more move."""
        starts, aims = [last], [aim]
        while nodes[starts[-1], 7] >= 0:
            aims.append(nodes[starts[-1], 8])
            starts.append(int(nodes[starts[-1], 7]))
        place, *rest = self._roll_out(nodes[starts[::-1]], np.array(aims[::-1]))
        states = np.stack([place.real, place.imag, *rest], axis=-1).reshape(-1, 5)
        return states[: len(states) - self._steps + steps]


def farthest(moves: Manoeuvres) -> float:
    """Metres that a search of the default size gets in the open, where a batch gains one move."""
    move = _steps_of_a_move(moves) * moves.car.min_speed * moves.car.sample_time
    return PlannerOptions.search_limit / _BATCH * move


def _steps_of_a_move(moves: Manoeuvres) -> int:
    car = moves.car
    move = min(0.4 * moves.turning_radius, 2 * (car.footprint.front + car.footprint.rear))
    return min(40, max(2, round(move / (car.min_speed * car.sample_time))))


def goal_tolerance(goal: Goal, moves: Manoeuvres) -> float:
    """Metres on each axis from the goal's middle within which a planned stop counts as in it."""
    return max(goal.size / 2 - moves.inflation.stop_error, goal.size / 4)
