"""Seeded runs on the simulator that count what held and what failed."""
