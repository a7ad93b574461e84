"""Turns the config's OPC UA node ids into those of one connection.

A server may number its namespaces anew at each start, and an index may then be another crane's.
"""

from collections.abc import Mapping, Sequence
from urllib.parse import unquote

from asyncua import ua

from fslp_rt.bridge.link import RejectedError
from fslp_rt.config import ConfigError


class Namespaces:
    def __init__(self, nodes: Mapping[str, str]) -> None:
        """`nodes` has each signal's id, as the config gives it."""
        self._given = {name: _parsed(name, text) for name, text in nodes.items()}
        self._trusted: Sequence[str] | None = None

    def resolve(self, uris: Sequence[str]) -> dict[str, ua.NodeId]:
        """For a server with these namespaces. Raises `RejectedError` if one is not as it was."""
        return {
            name: ua.NodeId(node.Identifier, ua.Int16(self._index(name, node, uris)), _kind(node))
            for name, node in self._given.items()
        }

    def trust(self, uris: Sequence[str]) -> None:
        """The first server that had all the nodes says what each index stands for."""
        self._trusted = self._trusted or uris

    def _index(self, name: str, node: ua.NodeId, uris: Sequence[str]) -> int:
        if uri := unquote(getattr(node, "NamespaceUri", None) or ""):
            if uri not in uris:
                raise RejectedError(
                    f"bridge.{name}.node: the PLC has no namespace {uri}; it has {', '.join(uris)}"
                )
            return uris.index(uri)
        index: int = node.NamespaceIndex
        was, now = (_at(each, index) for each in (self._trusted or uris, uris))
        if was != now:
            raise RejectedError(
                f"bridge.{name}.node: the PLC's namespace {index} was {was} and is now {now}; "
                f"write nsu={was} in place of ns={index}"
            )
        return index


def _at(uris: Sequence[str], index: int) -> str:
    return uris[index] if index < len(uris) else "unused"


def _kind(node: ua.NodeId) -> ua.NodeIdType:
    """The short forms of a number hold only small namespaces."""
    return ua.NodeIdType.Numeric if isinstance(node.Identifier, int) else node.NodeIdType


def _parsed(name: str, text: str) -> ua.NodeId:
    try:
        node = ua.NodeId.from_string(text)
    except ua.UaError:
        node = None
    is_vague = text.startswith("nsu=") and not getattr(node, "NamespaceUri", None)
    if node is None or is_vague or getattr(node, "ServerIndex", None):
        raise ConfigError(
            f'bridge.{name}.node must be like "nsu=urn:plc;s=Cart" or "ns=2;i=7", not {text!r}'
        )
    return node
