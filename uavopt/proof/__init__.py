"""Lower bounds on the fleet: by counting, and by weights on the users. See docs/methods.md."""
