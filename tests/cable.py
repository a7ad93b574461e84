"""A network cable on loopback, which can be pulled."""

import select
import socket
import threading
from contextlib import suppress


class Cable:
    """Forwards connections to `endpoint`. A pulled one loses them without a word to either end."""

    def __init__(self, endpoint):
        self._port = int(endpoint.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._peers, self._all, self._closed = {}, [self._listener], False
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def pull(self):
        """The present connections stay open, and carry nothing more. New ones work."""
        self._peers = {}

    def close(self):
        self._closed = True
        self._thread.join()
        for each in self._all:
            each.close()

    def _carry(self):
        while not self._closed:
            peers = self._peers
            for ready in select.select([self._listener, *peers], [], [], 0.05)[0]:
                with suppress(OSError, KeyError):
                    if ready is self._listener:
                        self._join(ready.accept()[0])
                    elif data := ready.recv(65536):
                        peers[ready].sendall(data)
                    else:
                        peers.pop(peers.pop(ready)).shutdown(socket.SHUT_RDWR)

    def _join(self, near):
        self._all.append(near)
        far = socket.create_connection(("127.0.0.1", self._port))
        self._all.append(far)
        for each in (near, far):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers.update({near: far, far: near})
