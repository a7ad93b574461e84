"""Fits a crane's sensors, pendulum and drives to a log of its motion. Loads no solver."""
