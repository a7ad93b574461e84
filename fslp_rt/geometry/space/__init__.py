"""Obstacles in space: convex solids, and the ways round them."""
