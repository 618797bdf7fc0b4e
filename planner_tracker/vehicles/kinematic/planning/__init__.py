"""The kinematic model's part of the planner: paths of clothoids, forwards and in reverse."""
