"""Obstacles in the plane: convex outlines in x and height."""
