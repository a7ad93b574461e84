"""One sampling period as a function of measurement, command and budget. No sockets, no sleep."""
