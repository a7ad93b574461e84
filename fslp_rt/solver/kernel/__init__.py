"""The solver's hand-written C, which condenses the LP, and its binding."""
