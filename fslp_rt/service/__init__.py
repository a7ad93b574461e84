"""The controller as a process, and the client side of its sockets."""
