"""The built-in searches: one among sites, which knows no constraint by name, and the annealer."""
