"""The tyre model's control laws, and the plans that they accept."""
