"""Measures a kinematic spec from a logged drive. docs/identify.md has the method and its limits."""
