"""Many searches over a grid of options, stored as they end."""
