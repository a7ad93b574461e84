"""Which trajectory to send."""
