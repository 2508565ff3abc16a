"""How the UAVs get to their places and back: pads, ways, heights and fences."""
