"""Obstacles, and the distances of the load and the rope from them."""
