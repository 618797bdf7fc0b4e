"""The tyre model's plants, and the search for its worst case."""
