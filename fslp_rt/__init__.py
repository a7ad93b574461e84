"""Real-time NMPC for an overhead crane, on feasible sequential linear programming."""
