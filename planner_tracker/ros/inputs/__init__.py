"""What the nodes listen to, one input a file."""

Report = tuple[int, str, str]
"""A diagnostic level, a named state and a sentence."""
