"""`nlpsol`: its arguments, the search for a feasible point, and its verdicts."""
