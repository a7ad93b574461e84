"""The plant as a process: on the wall clock, over sockets. Loads no solver."""
