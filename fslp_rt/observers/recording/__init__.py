"""Recordings in MCAP; see docs/recording.md. Needs the `record` extra."""
