"""A real crane's side of the protocol, and the ways to reach its PLC. Loads no solver."""
