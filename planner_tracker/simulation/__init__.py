"""Plants, the closed loop in one process, and the search for the worst case."""
