"""Synthesis for the kinematic model: from a vehicle's hardware figures to its tiers."""
