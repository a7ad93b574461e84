"""Seeded bad input for each parser; benchmarks/campaigns/fuzz.py runs it."""
