"""Serves the PLC's memory over OPC UA, with the login and the security that the bridge expects."""

import hmac
import logging
from typing import Any
from urllib.parse import unquote

from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager
from cryptography.hazmat.primitives.serialization import Encoding

from fslp_rt.config import ConfigError, credentials
from fslp_rt.config.bridge import INPUTS, OUTPUTS, PANEL, Address, BridgeConfig, role
from plant_sim.plc.program import Image

_VARIANTS = {"bool": "Boolean", "int16": "Int16", "uint16": "UInt16", "int32": "Int32"}
_VARIANTS |= {"uint32": "UInt32", "int64": "Int64", "uint64": "UInt64"}
_VARIANTS |= {"float32": "Float", "float64": "Double"}
_MODES = {"sign": "Sign", "encrypt": "SignAndEncrypt"}
_SENSOR_FAILURE = ua.StatusCode(ua.UInt32(ua.StatusCodes.BadSensorFailure))


class OpcUaServer:
    _server: Server

    def __init__(self, settings: BridgeConfig, address: Address, private_key: str | None) -> None:
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        self._settings, self._address = settings, address
        self._signals = settings.signals((*INPUTS, *OUTPUTS))
        self._uris, self._ids = _numbered({name: s.node for name, s in self._signals.items()})
        self._read_only = frozenset[str]()
        self._doorman = _Doorman(settings)
        self._certificate = self._key = None
        if (settings.security == "none") != (private_key is None):
            raise ConfigError(
                "--private-key, the key of bridge.plc_certificate_file, is needed exactly when "
                "bridge.security is sign or encrypt"
            )
        if private_key is not None:
            self._certificate = own = credentials.read_certificate(
                settings.plc_certificate_file, "bridge.plc_certificate_file"
            )
            self._key = credentials.read_private_key(private_key, "--private-key", own)

    async def start(self, first: Image) -> None:
        settings = self._settings
        self._server = server = Server(user_manager=self._doorman)
        await server.init()
        server.set_endpoint(str(self._address))
        server.set_server_name("plant-sim plc")
        token = ua.UserNameIdentityToken if settings.username else ua.AnonymousIdentityToken
        server.set_identity_tokens([token])
        policy = "NoSecurity"
        if self._certificate is not None:
            policy = f"{settings.security_policy}_{_MODES[settings.security]}"
            server.iserver.certificate, server.iserver.private_key = self._certificate, self._key
            uri = credentials.application_uri(self._certificate, "bridge.plc_certificate_file")
            await server.set_application_uri(uri)
        server.set_security_policy([ua.SecurityPolicyType[policy]])

        for uri in self._uris:
            await server.register_namespace(uri)
        for name in self._distinct():
            node_id, zero = self._ids[name], self._variant(name, 0)
            node = await server.nodes.objects.add_variable(node_id, name, zero)
            await node.set_writable(role(name) in (*OUTPUTS, *PANEL))
        await self.publish(first)
        await server.start()

    async def stop(self) -> None:
        await self._server.stop()

    async def publish(self, image: Image) -> None:
        for name in image.read_only ^ self._read_only:
            await self._server.get_node(self._ids[name]).set_writable(role(name) in self._read_only)
        self._read_only = image.read_only
        for name in filter(image.raw.__contains__, self._distinct()):
            # Two flags may share a word.
            raw = sum(raw for each, raw in image.raw.items() if self._ids[each] == self._ids[name])
            quality = _SENSOR_FAILURE if name in image.spoilt else ua.StatusCode()
            value = ua.DataValue(self._variant(name, raw), StatusCode=quality)
            await self._server.write_attribute_value(self._ids[name], value)

    async def written(self) -> dict[str, float]:
        names = self._settings.signals(OUTPUTS)
        values: Any = (self._server.read_attribute_value(self._ids[name]) for name in names)
        return {name: each.Value.Value or 0 for name, each in zip(names, values, strict=True)}

    def _distinct(self) -> list[str]:
        """One signal's name for each node."""
        return list({node_id: name for name, node_id in self._ids.items()}.values())

    def _variant(self, name: str, raw: float) -> ua.Variant:
        kind = self._signals[name].type
        if kind in ("int16", "int32", "int64") and raw >= (half := 2 ** (int(kind[3:]) - 1)):
            raw -= 2 * half  # A flag in the top bit.
        value = bool(raw) if kind == "bool" else float(raw) if kind.startswith("float") else raw
        return ua.Variant(value, ua.VariantType[_VARIANTS[kind]])


class _Doorman(UserManager):
    """Lets in the bridge of the config, and nobody else."""

    def __init__(self, settings: BridgeConfig) -> None:
        self._login = self._certificate = None
        if settings.username:
            self._login = (
                f"{settings.username}\n{credentials.read_password(settings.password_file)}"
            )
        if settings.security != "none":
            own = credentials.read_certificate(settings.certificate_file, "bridge.certificate_file")
            self._certificate = own.public_bytes(Encoding.DER)

    def get_user(
        self,
        iserver: Any,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        given = f"{username}\n{password}".encode()
        if self._login and not hmac.compare_digest(given, self._login.encode()):
            return None
        return User(UserRole.User) if self._certificate in (None, certificate) else None


def _numbered(nodes: dict[str, str]) -> tuple[list[str], dict[str, ua.NodeId]]:
    """The namespaces from index 2 on, and each signal's node. Those named by URI come last."""
    given = {name: _node_id(name, text) for name, text in nodes.items()}
    last = max(each.NamespaceIndex for each in given.values())
    uris, ids = [f"urn:plant-sim:{index}" for index in range(2, last + 1)], {}
    for name, node in given.items():
        if uri := unquote(getattr(node, "NamespaceUri", None) or ""):
            uris += [] if uri in uris else [uri]
            node = ua.NodeId(node.Identifier, ua.Int16(2 + uris.index(uri)))
        ids[name] = node
    return uris, ids


def _node_id(name: str, text: str) -> ua.NodeId:
    try:
        node_id = ua.NodeId.from_string(text)
    except ua.UaError:
        node_id = None
    has_uri = getattr(node_id, "NamespaceUri", None)
    if node_id is None or not (has_uri or 1 <= node_id.NamespaceIndex <= 100):
        raise ConfigError(
            f'bridge.{name}.node must be like "nsu=urn:plc;s=Cart", or "ns=2;s=Cart" with ns '
            "from 1 to 100"
        )
    return node_id
