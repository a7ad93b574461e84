"""Seeded bad input for each parser; benchmarks/fuzz.py runs it."""
