"""Recordings in MCAP; see docs/reference/files.md. Needs the `record` extra."""
