"""What the vehicle must not touch: discs, polygons and occupancy grids."""

from planner_tracker.world.grid import OccupancyGrid
from planner_tracker.world.obstacles import Disc, Obstacle, Polygon
from planner_tracker.world.sensor import Sensor
from planner_tracker.world.world import World, footprint_corners

__all__ = ["Disc", "Obstacle", "OccupancyGrid", "Polygon", "Sensor", "World", "footprint_corners"]
