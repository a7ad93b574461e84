"""A simulated crane with its own physics, to run the controller against."""
