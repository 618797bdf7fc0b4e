"""Following a plan: the tracker and its monitor, for either vehicle model."""
