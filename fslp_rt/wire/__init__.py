"""Messages, client sockets and keys. Loads no solver."""
