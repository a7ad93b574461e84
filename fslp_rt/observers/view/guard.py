"""Keeps other web sites, open in the same browser, from reading the view or driving the crane."""

from collections.abc import Iterable
from email.message import Message
from urllib.parse import urlsplit

WILDCARDS = ("0.0.0.0", "::")
_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


class Guard:
    def __init__(self, names: Iterable[str]) -> None:
        given = {name.strip("[]").lower() for name in names}
        self._names = {*_LOOPBACK_NAMES, *given} - {"", *WILDCARDS}

    def objection(self, headers: Message, is_command: bool) -> str:
        """Why a request is refused, or "" if it is not."""
        host = headers.get("Host", "")
        # A site can point its own name at this machine. The port is not checked, because a
        # container or a tunnel may publish the view under another one.
        if _host_name(host) not in self._names:
            return "this host name is not allowed: open the view at 127.0.0.1, or see --allow-host"
        if not is_command:
            return ""
        if headers.get("Origin") not in (f"http://{host}", f"https://{host}"):
            return "commands are taken only from the view's own page"
        # A browser sends this type across origins only after asking, and nothing here says yes.
        if headers.get_content_type() != "application/json":
            return "a command must be sent as application/json"
        return ""


def _host_name(host: str) -> str | None:
    try:
        address = urlsplit(f"//{host}")
    except ValueError:
        return None
    return address.hostname if address.netloc == host and "@" not in host else None
