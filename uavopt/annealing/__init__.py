"""The built-in joint search: simulated annealing of positions and assignment together."""
