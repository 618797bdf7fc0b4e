"""Following a plan: the proved controller, the low-speed law around it, and the monitor."""
