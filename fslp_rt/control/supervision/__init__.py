"""The supervisor: decides which readings to believe, and when to trip."""
