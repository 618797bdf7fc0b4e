"""The search for a controller and a funnel, in floating point. It proves nothing."""
