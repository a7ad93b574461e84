"""The `[bridge]` section: how to reach a PLC, and where it keeps each signal."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from fslp_rt.config.axis_keys import TEMPLATE, AxisKeys
from fslp_rt.config.schema import key

# The gantry's signals stand for those of any further axis too; see `role`.
AXES, ANGLES = ("cart", "gantry", "rope"), ("angle", "side_angle")
POSITIONS = (*AXES, *ANGLES)
SPEEDS = tuple(f"{name}_vel" for name in POSITIONS)
STICKS, TARGETS = (tuple(f"{axis}_{name}" for axis in AXES) for name in ("stick", "target"))
BUTTONS = ("start", "stop", "reset", "still")
PANEL = (*STICKS, *TARGETS, *BUTTONS)
INPUTS = (*POSITIONS, *SPEEDS, "enabled", "watchdog", "clock", "counter", *PANEL)
SETPOINTS = tuple(f"{axis}_setpoint" for axis in AXES)
DIRECTIONS = tuple(f"{axis}_{way}" for axis in AXES for way in ("positive", "negative"))
LAMPS = ("arrived", "moving", "tripped", "refused", "sway_unknown")
OUTPUTS = (*SETPOINTS, *DIRECTIONS, *LAMPS, "heartbeat")
FLAGS = ("enabled", "watchdog", *BUTTONS, *DIRECTIONS, *LAMPS)

_TYPES = ("bool", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64")
_WORD_ORDERS = ("high_first", "low_first")
_DEFAULT_PORTS = {"modbus": 502, "opc.tcp": 4840}
_ADDRESS = re.compile(
    r"(?P<scheme>modbus|opc\.tcp)://(?P<host>\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_.-]+)"
    r"(:(?P<port>[0-9]{1,5}))?(?P<path>/[\w./~-]*)?"
)


class Address(NamedTuple):
    scheme: str
    host: str
    port: int
    path: str

    @classmethod
    def read(cls, text: str) -> "Address":
        # No error repeats the text, which may hold a password.
        if "@" in text:
            raise ValueError("address must hold no login; use username and password_file")
        found = _ADDRESS.fullmatch(text.strip())
        port = found and int(found["port"] or _DEFAULT_PORTS[found["scheme"]])
        if not found or not port or port > 65_535:
            raise ValueError("address must be modbus://HOST:PORT or opc.tcp://HOST:PORT")
        return cls(found["scheme"], found["host"].strip("[]"), port, found["path"] or "")

    @property
    def is_modbus(self) -> bool:
        return self.scheme == "modbus"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{self.path}"


@dataclass(frozen=True)
class SignalConfig:
    """Our value is `sign * scale * raw + offset`, for what is read and what is written alike."""

    register: int | None = key(None, at_least=0, at_most=65_535)
    """For Modbus: the address in the request, which counts from 0."""
    table: str = key("holding", choices=("holding", "input", "coil", "discrete"))
    node: str = key("")
    """For OPC UA: the node's id."""
    type: str = key("int16", choices=_TYPES)
    bit: int | None = key(None, at_least=0, at_most=63)
    """A flag that is one bit of a word; 0 is the least significant."""
    word_order: str | None = key(None, choices=_WORD_ORDERS)
    scale: float = key(1.0, above=0.0, at_most=1e9)
    sign: int = key(1, at_least=-1, at_most=1)
    """For a flag, -1 turns it over."""
    offset: float = key(0.0, at_least=-1e9, at_most=1e9)

    def __post_init__(self) -> None:
        if self.sign == 0:
            raise ValueError("sign must be 1 or -1")


@dataclass(frozen=True)
class BridgeConfig(AxisKeys):
    """There is no default map: a guess could write to something that moves."""

    address: str = key("")
    timeout_ms: float = key(200.0, at_least=5.0, at_most=10_000.0, unit="ms")
    """A reply that takes longer, or a reading that is older, counts as drives off."""
    writes_per_period: int = key(4, at_least=1, at_most=100)
    unit: int = key(1, at_least=0, at_most=255)
    """The Modbus unit identifier."""
    word_order: str = key("high_first", choices=_WORD_ORDERS)
    username: str = key("")
    password_file: str = key("")
    security: str = key("none", choices=("none", "sign", "encrypt"))
    security_policy: str = key(
        "Basic256Sha256", choices=("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
    )
    certificate_file: str = key("")
    private_key_file: str = key("")
    plc_certificate_file: str = key("")
    """The only certificate that the PLC may show."""
    cart: SignalConfig | None = key(None)
    rope: SignalConfig | None = key(None)
    angle: SignalConfig | None = key(None)
    cart_vel: SignalConfig | None = key(None)
    rope_vel: SignalConfig | None = key(None)
    angle_vel: SignalConfig | None = key(None)
    enabled: SignalConfig | None = key(None)
    watchdog: SignalConfig | None = key(None)
    """Set while the PLC's watchdog holds the drives."""
    clock: SignalConfig | None = key(None)
    """The PLC's time at the scan that took the readings."""
    counter: SignalConfig | None = key(None)
    """Anything that changes with each scan."""
    cart_setpoint: SignalConfig | None = key(None)
    rope_setpoint: SignalConfig | None = key(None)
    heartbeat: SignalConfig | None = key(None)
    read_back: bool = key(True)
    """Read the setpoints with the inputs, to notice one that the PLC no longer takes."""
    gantry: SignalConfig | None = key(None)
    """This and the next four are a gantry crane's."""
    side_angle: SignalConfig | None = key(None)
    gantry_vel: SignalConfig | None = key(None)
    side_angle_vel: SignalConfig | None = key(None)
    gantry_setpoint: SignalConfig | None = key(None)
    cart_positive: SignalConfig | None = key(None)
    """A direction bit. With the pair of them, an axis's setpoint has no sign."""
    cart_negative: SignalConfig | None = key(None)
    gantry_positive: SignalConfig | None = key(None)
    gantry_negative: SignalConfig | None = key(None)
    rope_positive: SignalConfig | None = key(None)
    rope_negative: SignalConfig | None = key(None)
    cart_stick: SignalConfig | None = key(None)
    """An operator's, as a share of top speed."""
    gantry_stick: SignalConfig | None = key(None)
    rope_stick: SignalConfig | None = key(None)
    stick_dead_zone: float = key(0.05, at_least=0.0, at_most=0.9, unit="share")
    cart_target: SignalConfig | None = key(None)
    """What the axis is to read at the end of the move that `start` begins."""
    gantry_target: SignalConfig | None = key(None)
    rope_target: SignalConfig | None = key(None)
    start: SignalConfig | None = key(None)
    stop: SignalConfig | None = key(None)
    reset: SignalConfig | None = key(None)
    still: SignalConfig | None = key(None)
    """Like `reset`, and vouches that the load hangs still."""
    arrived: SignalConfig | None = key(None)
    """This and the rest are written, for a panel's lamps."""
    moving: SignalConfig | None = key(None)
    tripped: SignalConfig | None = key(None)
    refused: SignalConfig | None = key(None)
    sway_unknown: SignalConfig | None = key(None)

    def __post_init__(self) -> None:
        if self.address:
            Address.read(self.address)

    def signals(self, names: tuple[str, ...]) -> dict[str, SignalConfig]:
        """The mapped ones whose `role` is among `names`, in that order."""
        mapped = {**self.named(names), **dict(self.others)}
        return {own: mapped[own] for name in names for own in mapped if role(own) == name}

    def named(self, names: Iterable[str]) -> dict[str, SignalConfig]:
        """Those of `names` that are mapped."""
        return {name: signal for name in names if (signal := self.get(name)) is not None}

    @property
    def driven_axes(self) -> list[str]:
        """In the state's order."""
        axes = self.crane_kind.axes if self.crane_kind else AXES
        return [axis for axis in axes if self.get(f"{axis}_setpoint")]


def role(name: str) -> str:
    """A signal's name in the lists above: `slew_setpoint` is what `gantry_setpoint` is."""
    _, joint, rest = name.partition("_")
    return name if name in (*INPUTS, *OUTPUTS) else TEMPLATE + joint + rest
