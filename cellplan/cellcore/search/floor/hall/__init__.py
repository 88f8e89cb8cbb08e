"""What the floor's kernels need in a hall: clearances, turns, zones, aisles and docks."""
