"""The optimal control problem, its first guesses, and the check of a motion."""
