"""Where may a UAV be? `airspace.py` answers, from the area, the zones and the sites."""
