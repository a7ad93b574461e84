"""Reads and writes a PLC's signals over OPC UA."""

import logging
from datetime import UTC, datetime
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies

from fslp_rt.bridge.link import CONNECT_TIMEOUT, BadQualityError, Raw, RejectedError
from fslp_rt.bridge.namespaces import Namespaces
from fslp_rt.config import credentials
from fslp_rt.config.bridge import INPUTS, OUTPUTS, SETPOINTS, Address, BridgeConfig, role

log = logging.getLogger(__name__)

_VARIANTS = {
    "bool": ua.VariantType.Boolean,
    "int16": ua.VariantType.Int16,
    "uint16": ua.VariantType.UInt16,
    "int32": ua.VariantType.Int32,
    "uint32": ua.VariantType.UInt32,
    "int64": ua.VariantType.Int64,
    "uint64": ua.VariantType.UInt64,
    "float32": ua.VariantType.Float,
    "float64": ua.VariantType.Double,
}
_TYPE_NAMES = {variant: name for name, variant in _VARIANTS.items()}
_MODES = {"sign": ua.MessageSecurityMode.Sign, "encrypt": ua.MessageSecurityMode.SignAndEncrypt}
# Status codes for which trying again is of no use, by how their names begin.
_REFUSALS = {
    ("BadUserAccess", "BadIdentityToken"): "check bridge.username and bridge.password_file",
    ("BadCertificate", "BadSecurity"): "does it trust bridge.certificate_file?",
}
_NO_SUCH_NODE = ("BadNodeId", "BadAttributeId", "BadNotReadable", "BadUserAccess")
# A PLC has few sessions, and a bridge that was killed leaves its own open for this long.
_SESSION_TIMEOUT_MS = 10_000


class OpcUa:
    _client: Client
    request_counts = 1, 2

    def __init__(self, settings: BridgeConfig, address: Address) -> None:
        # At the debug level the library would log whole requests, the login among them.
        library = logging.getLogger("asyncua")
        library.setLevel(logging.ERROR)
        library.propagate, library.handlers = False, [_Causes()]
        self._settings, self._address = settings, address
        self._signals = settings.signals((*INPUTS, *OUTPUTS))
        self._inputs = list(settings.signals(INPUTS))
        self._read_back = list(settings.signals(SETPOINTS)) if settings.read_back else []
        self._namespaces = Namespaces({name: each.node for name, each in self._signals.items()})
        self._password = settings.username and credentials.read_password(settings.password_file)
        self._identity = _Identity(settings) if settings.security != "none" else None

    async def reach(self) -> None:
        timeout = CONNECT_TIMEOUT + self._settings.timeout_ms / 1e3
        self._client = client = Client(str(self._address), timeout, watchdog_intervall=timeout)
        client.name = client.description = "fslp-rt bridge"
        client.session_timeout = _SESSION_TIMEOUT_MS
        _date_tokens_by_our_clock(client)
        await client.connect_socket()
        await client.send_hello()
        client.disconnect_socket()

    async def open(self) -> None:
        client = self._client
        self._check_offer(await client.connect_and_get_server_endpoints())
        if self._identity:
            client.application_uri = self._identity.uri
            client.security_policy = self._identity.new_policy()
            client.uaclient.set_security(client.security_policy)
        if self._password:
            client.set_user(self._settings.username)
            client.set_password(self._password)
        try:
            await client.connect()
        except ua.UaStatusCodeError as error:
            code = ua.StatusCode(error.code).name
            for prefixes, advice in _REFUSALS.items():
                if code.startswith(prefixes):
                    raise RejectedError(f"{self._address} refuses us ({code}): {advice}") from None
            raise
        uris = await client.get_namespace_array()
        self._ids = self._namespaces.resolve(uris)
        await self._check_nodes()
        self._namespaces.trust(uris)

    async def close(self) -> None:
        try:
            await self._client.disconnect()
        finally:
            self._client.disconnect_socket()

    async def read(self) -> Raw:
        values = {}
        for name, result in (await self._read(self._inputs + self._read_back)).items():
            is_good = result.StatusCode.is_good()
            if is_good and isinstance(result.Value.Value, int | float):
                values[name] = result.Value.Value
            elif name in self._inputs and is_good:
                raise BadQualityError(f"the PLC gives no number for {name}")
            elif name in self._inputs:
                raise BadQualityError(f"the PLC gives {name} the quality {result.StatusCode.name}")
        return values

    async def write(self, values: Raw) -> None:
        # Flags that share a word each have the whole of it.
        values = {
            name: values[name] for name in {self._ids[name]: name for name in values}.values()
        }
        # With no status and no time: many PLCs refuse a write that has either.
        data = [
            ua.DataValue(self._variant(name, value), StatusCode=None)
            for name, value in values.items()
        ]
        ids = [self._ids[name] for name in values]
        results = await self._client.uaclient.write_attributes(ids, data, ua.AttributeIds.Value)
        for name, result in zip(values, results, strict=True):
            # Other good codes say that the value was clamped, overridden, or is yet to be written.
            if result.value != ua.StatusCodes.Good:
                raise RejectedError(f"{self._named(name)} cannot be written: {result.name}")

    def _variant(self, name: str, value: float) -> ua.Variant:
        kind = self._signals[name].type
        return ua.Variant(bool(value) if kind == "bool" else value, _VARIANTS[kind])

    async def _read(self, names: list[str]) -> dict[str, Any]:
        ids = [self._ids[name] for name in names]
        results = await self._client.uaclient.read_attributes(ids, ua.AttributeIds.Value)
        return dict(zip(names, results, strict=True))

    def _check_offer(self, endpoints: list[ua.EndpointDescription]) -> None:
        """A PLC answers the wrong policy or certificate by hanging up, which would say nothing."""
        own = self._identity
        wanted = (own.mode, own.policy.URI) if own else (ua.MessageSecurityMode.None_, "#None")
        fitting = [
            each
            for each in endpoints
            if each.SecurityMode == wanted[0] and each.SecurityPolicyUri.endswith(wanted[1])
        ]
        if not fitting:
            words = {mode: word for word, mode in _MODES.items()}
            offers = {
                f"{words[each.SecurityMode]} with {each.SecurityPolicyUri.partition('#')[2]}"
                if each.SecurityMode in words
                else "none"
                for each in endpoints
            }
            raise RejectedError(
                f"{self._address} does not offer this bridge.security and bridge.security_policy; "
                f"it offers {', '.join(sorted(offers))}"
            )
        if own and not (fitting[0].ServerCertificate or b"").startswith(own.plc_certificate):
            raise RejectedError(
                f"{self._address} shows another certificate than bridge.plc_certificate_file"
            )

    async def _check_nodes(self) -> None:
        for name, result in (await self._read(list(self._ids))).items():
            if result.StatusCode.name.startswith(_NO_SUCH_NODE) and role(name) in INPUTS:
                raise RejectedError(f"{self._named(name)} cannot be read: {result.StatusCode.name}")
            # Other numbers are taken as they come, but these are written, or wrap around.
            found, given = result.Value.VariantType, self._signals[name].type
            known = role(name) in (*OUTPUTS, "clock") and result.StatusCode.is_good()
            if known and found not in (_VARIANTS[given], ua.VariantType.Null):
                raise RejectedError(
                    f"{self._named(name)} has the type {_TYPE_NAMES.get(found, found.name)} "
                    f"in the PLC, but {given} in the config"
                )

    def _named(self, name: str) -> str:
        return f"bridge.{name} (node {self._signals[name].node})"


class _Causes(logging.Handler):
    """The library hangs up on a reply that it refuses, and tells only its own log why."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and type(error := record.exc_info[1]) is ua.UaError:
            log.warning("the OPC UA connection has failed: %s", error)


def _date_tokens_by_our_clock(client: Client) -> None:
    """The library compares the PLC's date on a channel's token with our time. With the PLC's clock
    behind, it would refuse each reply that is under way while the token is renewed."""
    open_channel = client.uaclient.open_secure_channel

    async def dated(params: Any) -> Any:
        result = await open_channel(params)
        result.SecurityToken.CreatedAt = datetime.now(UTC)
        return result

    client.uaclient.open_secure_channel = dated  # type: ignore[method-assign]


class _Identity:
    """Our certificate and key, and the certificate that the PLC must show."""

    def __init__(self, settings: BridgeConfig) -> None:
        from cryptography.hazmat.primitives.serialization import Encoding

        own = credentials.read_certificate(settings.certificate_file, "bridge.certificate_file")
        key = credentials.read_private_key(
            settings.private_key_file, "bridge.private_key_file", own
        )
        plc = credentials.read_certificate(
            settings.plc_certificate_file, "bridge.plc_certificate_file"
        )
        self._parts = plc, own, key
        self.uri = credentials.application_uri(own, "bridge.certificate_file")
        self.plc_certificate: bytes = plc.public_bytes(Encoding.DER)
        self.mode = _MODES[settings.security]
        self.policy = getattr(security_policies, f"SecurityPolicy{settings.security_policy}")

    def new_policy(self) -> Any:
        return self.policy(*self._parts, self.mode)
