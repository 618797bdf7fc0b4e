"""The simulated vehicle of the kinematic model, and the search for its worst case."""
