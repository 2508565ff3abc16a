"""The minimum-UAV loop, its methods, the lower bound and verification. Use `uavopt.plan`."""
