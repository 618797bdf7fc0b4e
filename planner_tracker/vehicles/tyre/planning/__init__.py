"""The tyre model's motions, margins, route search and plan check."""
