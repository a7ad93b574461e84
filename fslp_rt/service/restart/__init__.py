"""What outlasts a restart of the controller, and how the next one takes over."""
