"""Readers and writers. Use `uavopt.load`, `uavopt.load_plan` and `Plan.save`."""
