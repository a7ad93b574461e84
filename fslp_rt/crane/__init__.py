"""The crane: dynamics, geometry, the time-optimal problem, first guesses and the check."""
