"""Serves the page, its news and its commands. Needs no extra.

Pages poll. A stream would hold one of the six connections that a browser allows to a host, and
with six tabs open the stop button would have none left.
"""

import ipaddress
import json
import logging
import socket
import socketserver
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

import zmq

from fslp_rt.config import ConfigError
from fslp_rt.config.kinds import PLANAR
from fslp_rt.config.service import NetworkConfig
from fslp_rt.observers.view.guard import WILDCARDS, Guard
from fslp_rt.observers.view.watch import TOPICS, Watch
from fslp_rt.wire import protocol
from fslp_rt.wire.client import request, subscribe

log = logging.getLogger(__name__)

_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_LONGEST_COMMAND = 4096  # a move with all its waypoints
_OPS = ("scene", "speed", "jog", "limits", "pause", "resume", "park", "move", "stop", "reset")
_REPLY_SECONDS = 2.0


class View(socketserver.ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True
    request_queue_size = 64

    def __init__(
        self, network: NetworkConfig, host: str, port: int, names: Sequence[str], read_only: bool
    ) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.network, self.read_only = network, read_only
        self.watch = Watch()
        self.guard = Guard([host, *names])
        self.visited = threading.Event()
        """Set once a page has asked for news."""
        self.files = {f"/{path.name}": path for path in _PAGE.iterdir() if path.suffix in _TYPES}
        self.files["/"] = self.files["/index.html"]
        super().__init__((host, port), _Handler)
        name = "localhost" if host in WILDCARDS else f"[{host}]" if ":" in host else host
        self.url = f"http://{name}:{self.server_address[1]}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a closed tab is not worth a trace
            super().handle_error(request, client_address)


@contextmanager
def open_view(
    network: NetworkConfig, host: str, port: int, names: Sequence[str] = (), read_only: bool = False
) -> Iterator[View]:
    """Serves from threads until the block is left. `names` are further host names to allow."""
    if not host:
        raise ConfigError("--host is empty: give an address, such as 127.0.0.1")
    try:
        view = View(network, host.strip("[]"), port, names, read_only)
    except (OSError, TypeError) as error:
        reason = getattr(error, "strerror", error)
        raise ConfigError(f"cannot listen on {host}, port {port}: {reason}") from None
    if not ipaddress.ip_address(view.socket.getsockname()[0]).is_loopback:
        power = "watch" if read_only else "drive"
        log.warning("the view has no login: whoever reaches this port can %s the crane", power)
    with view, zmq.Context() as context, ExitStack() as stack:
        feed, stopped = stack.enter_context(subscribe(context, network, *TOPICS)), threading.Event()
        watcher = threading.Thread(
            target=view.watch.follow, args=(feed, network, stopped), daemon=True
        )
        watcher.start()
        stack.callback(watcher.join)
        stack.callback(stopped.set)
        threading.Thread(target=view.serve_forever, args=(0.1,), daemon=True).start()
        stack.callback(view.shutdown)
        yield view


class _Handler(BaseHTTPRequestHandler):
    server: View
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 10.0  # a stalled client costs one thread, for this long

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if objection := self.server.guard.objection(self.headers, is_command=False):
            self._refuse(HTTPStatus.FORBIDDEN, objection)
        elif path == "/news":
            self._send_news(dict(parse_qsl(query)))
        elif file := self.server.files.get(path):
            self._send(HTTPStatus.OK, _TYPES[file.suffix], file.read_bytes())
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        if objection := self.server.guard.objection(self.headers, is_command=True):
            self._refuse(HTTPStatus.FORBIDDEN, objection)
        elif self.path != "/command":
            self._refuse(HTTPStatus.NOT_FOUND, "commands go to /command")
        elif self.server.read_only:
            self._refuse(HTTPStatus.FORBIDDEN, "this view is read-only")
        else:
            self._pass_command()

    def log_message(self, format: str, *args: Any) -> None:
        log.debug(format, *args)

    def _send_news(self, query: dict[str, str]) -> None:
        after = query.get("after", "0")
        if not after.isdecimal() or len(after) > 15:
            return self._refuse(HTTPStatus.BAD_REQUEST, "after must be a whole number")
        self.server.visited.set()
        news = self.server.watch.news(query.get("epoch", ""), int(after), query.get("outline"))
        self._send_json(HTTPStatus.OK, news | {"read_only": self.server.read_only})

    def _pass_command(self) -> None:
        try:
            command = self._read_command()
        except (ValueError, RecursionError) as error:
            return self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        try:
            reply = request(self.server.network, protocol.command_fields(command), _REPLY_SECONDS)
        except (TimeoutError, ValueError) as error:
            return self._refuse(HTTPStatus.GATEWAY_TIMEOUT, str(error))
        self._send_json(HTTPStatus.OK, protocol.ignored_keys_reply(command) | reply)

    def _read_command(self) -> protocol.Command:
        length, kind = self.headers.get("Content-Length", ""), self.server.watch.kind
        longest_scene = 2 * protocol.max_scene_bytes(kind or PLANAR)  # JSON spells its numbers out
        too_long = f"a command needs a Content-Length of at most {_LONGEST_COMMAND}"
        if not length.isdecimal() or int(length) > longest_scene:
            raise ValueError(f"{too_long}, or {longest_scene} for a scene")
        fields = json.loads(self.rfile.read(int(length)), parse_int=float)
        if not isinstance(fields, dict) or fields.get("op") not in _OPS:
            raise ValueError(
                f"a command is an object whose op is {', '.join(_OPS[:-1])} or {_OPS[-1]}"
            )
        if fields["op"] != "scene" and int(length) > _LONGEST_COMMAND:
            raise ValueError(too_long)
        return protocol.decode_command(protocol.pack(fields), kind)

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        # An unread body must not be taken for the next request.
        self.close_connection = True
        self._send_json(status, {"ok": False, "error": reason})

    def _send_json(self, status: HTTPStatus, fields: dict[str, Any]) -> None:
        self._send(status, "application/json", json.dumps(fields, default=repr).encode())

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        if self.close_connection:
            own["Connection"] = "close"
        for name, value in (_HEADERS | own).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
