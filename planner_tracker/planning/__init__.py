"""From a goal and a world to checked plans that always end in a stop."""
