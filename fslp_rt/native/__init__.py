"""Compiles C, caches and loads it, and shares buffers with it."""
