"""Reading users and zones from GIS layers, and bringing them to ground metres."""
