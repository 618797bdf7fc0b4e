"""What every vehicle model builds on: plans, named states, options and search tools."""
