# The obstacle course of Schweidel, Yin, Smith and Arcak, "Safe-by-Design Planner-Tracker Synthesis".
# Metres and radians. Poses are those of the centre of mass.
start: {x: 0, y: 15, yaw: 0}
goal: {x: 32.5, y: -2.5, size: 5}
obstacles:
  - {x: -5, y: -2.5, radius: 3}
  - {x: 12.5, y: 10, radius: 3}
  - {x: 30, y: 7.5, radius: 3}
  - {x: 15, y: -15, radius: 3}
