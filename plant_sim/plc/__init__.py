"""The simulated crane behind a PLC. It shares the bridge's map, and none of its code."""
