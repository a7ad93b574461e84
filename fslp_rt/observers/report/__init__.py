"""Turns a recording into an HTML page and CSV tables. Needs the `record` extra."""
