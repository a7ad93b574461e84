"""Whether a `[bridge]` section is whole, for the commands that use it."""

import itertools
import math
from collections.abc import Iterator

from fslp_rt.config.bridge import (
    FLAGS,
    INPUTS,
    OUTPUTS,
    Address,
    BridgeConfig,
    SignalConfig,
    role,
)
from fslp_rt.config.kinds import KINDS, Kind
from fslp_rt.config.root import Config
from fslp_rt.config.schema import ConfigError

BIT_TABLES = ("coil", "discrete")
_BITS = {"bool": 1, "int16": 16, "uint16": 16, "int32": 32, "uint32": 32, "float32": 32}
_BITS |= dict.fromkeys(("int64", "uint64", "float64"), 64)
_SECURITY_FILES = ("certificate_file", "private_key_file", "plc_certificate_file")
_FEWEST_STEPS = 100


def width(signal: SignalConfig) -> int:
    """How many Modbus addresses it takes."""
    return 1 if signal.table in BIT_TABLES else max(1, _BITS[signal.type] // 16)


def raw_range(signal: SignalConfig) -> tuple[int, int] | None:
    """None for a float."""
    if signal.type.startswith("float"):
        return None
    count = 2 ** _BITS[signal.type]
    return (-count // 2, count // 2 - 1) if signal.type.startswith("int") else (0, count - 1)


def is_bit(signal: SignalConfig, address: Address) -> bool:
    return signal.type == "bool" or (address.is_modbus and signal.table in BIT_TABLES)


def cell_of(signal: SignalConfig, address: Address) -> object:
    """The same for flags that share a word."""
    return (signal.table, signal.register) if address.is_modbus else signal.node


def checked_address(config: Config, *, writing: bool = True) -> Address:
    """The PLC's address, or a ConfigError. Unless `writing`, the outputs may be left out."""
    bridge = config.bridge
    if not bridge.address:
        raise ConfigError("bridge.address is not set; configs/plc.toml shows a whole [bridge]")
    address = Address.read(bridge.address)
    _check_kind(config, writing)
    signals = bridge.signals((*INPUTS, *OUTPUTS))
    for name, signal in signals.items():
        if problem := _signal_problem(name, signal, address):
            raise ConfigError(f"bridge.{name} {problem}")
    for (first, one), (second, other) in itertools.combinations(signals.items(), 2):
        # A word is written whole, so it cannot also hold what the PLC sets.
        is_one_word = cell_of(one, address) == cell_of(other, address) and one.type == other.type
        may_share = role(second) not in OUTPUTS or (role(first) in OUTPUTS and is_one_word)
        if _overlap(one, other, address, may_share):
            raise ConfigError(f"bridge.{first} and bridge.{second} overlap in the PLC")
    _check_companions(config)
    for name, top in _top_speeds(config):
        axis = name.removesuffix("_setpoint")
        has_bits, unit = f"{axis}_positive" in signals, config.crane.geometry.unit(axis)
        _check_reach(name, signals[name], top, unit, has_bits)
    _check_security(bridge, address)
    if bridge.timeout_ms < 2 * config.controller.period_ms:
        raise ConfigError(
            f"bridge.timeout_ms ({bridge.timeout_ms:g}) must be at least twice "
            f"controller.period_ms ({config.controller.period_ms:g})"
        )
    return address


def doubts(config: Config) -> Iterator[str]:
    bridge = config.bridge
    if bridge.clock is None and bridge.counter is None:
        yield "with neither bridge.clock nor bridge.counter, stale readings look like fresh ones"
    yield from short_spans(config)
    if bridge.username and bridge.security == "none":
        yield 'with bridge.security = "none", others on the network may learn the password'
    for name, top in _top_speeds(config):
        signal = bridge.get(name)
        if raw_range(signal) and (steps := round(top / signal.scale)) < _FEWEST_STEPS:
            yield f"bridge.{name} has only {steps:.0f} steps up to top speed; is its scale right?"


def short_spans(config: Config) -> Iterator[str]:
    """Positions whose whole numbers cannot say all of their axis's range."""
    for axis, limits in config.crane.axes.items():
        for name, signal in config.bridge.named((axis, f"{axis}_target")).items():
            low, high = _reach(signal)
            is_short = low > limits.range[0] + signal.scale or high < limits.range[1] - signal.scale
            is_a_turn = (
                axis in config.crane.geometry.wrapping and high - low + 2 * signal.scale > math.tau
            )
            if is_short and not is_a_turn:
                yield (
                    f"bridge.{name} reaches from {low:.4g} to {high:.4g} {limits.unit} as a "
                    f"{signal.type}, which does not span crane.{axis}_range; "
                    "check its type, scale and offset"
                )


def _reach(signal: SignalConfig) -> list[float]:
    bounds = raw_range(signal) or (-math.inf, math.inf)
    return sorted(signal.sign * signal.scale * raw + signal.offset for raw in bounds)


def _check_companions(config: Config) -> None:
    bridge, axes = config.bridge, config.crane.geometry.axes
    pairs = ((f"{axis}_positive", f"{axis}_negative") for axis in axes)
    for group in (*pairs, ("start", *(f"{axis}_target" for axis in axes))):
        mapped = bridge.named(group)
        if mapped and (missing := [f"bridge.{name}" for name in group if name not in mapped]):
            raise ConfigError(f"bridge.{next(iter(mapped))} needs {', '.join(missing)} too")


def _check_kind(config: Config, writing: bool) -> None:
    bridge, kind = config.bridge, config.crane.geometry
    for other in KINDS.values():
        foreign = tuple(name for name in _signals_of(other) if name not in _signals_of(kind))
        if mapped := list(bridge.named(foreign)):
            raise ConfigError(
                f'bridge.{mapped[0]} needs crane.kind = "{other.name}": '
                f"a {kind.name} crane has no such signal"
            )
    written = (*_setpoints_of(kind), "heartbeat") if writing else ()
    needed = (*kind.axes, *kind.sway * config.estimator.angle_sensor, "enabled", *written)
    if missing := [f"bridge.{name}" for name in needed if bridge.get(name) is None]:
        raise ConfigError(f"the map lacks {', '.join(missing)}, which a {kind.name} crane needs")


def _signals_of(kind: Kind) -> tuple[str, ...]:
    positions = (*kind.axes, *kind.sway)
    own = (
        f"{axis}_{name}"
        for axis in kind.axes
        for name in ("setpoint", "positive", "negative", "stick", "target")
    )
    return *positions, *(f"{name}_vel" for name in positions), *own


def _setpoints_of(kind: Kind) -> tuple[str, ...]:
    return tuple(f"{axis}_setpoint" for axis in kind.axes)


def _top_speeds(config: Config) -> list[tuple[str, float]]:
    tops = ((f"{axis}_setpoint", each.max_vel) for axis, each in config.crane.axes.items())
    return [(name, top) for name, top in tops if config.bridge.get(name) is not None]


def _signal_problem(name: str, signal: SignalConfig, address: Address) -> str:
    if not address.is_modbus and not signal.node:
        return "needs a node, because the address is OPC UA's"
    if address.is_modbus:
        if signal.register is None:
            return "needs a register, because the address is Modbus's"
        if signal.register + width(signal) > 65_536:
            return f"is a {signal.type}, which does not fit at register {signal.register}"
        if role(name) in OUTPUTS and signal.table in ("input", "discrete"):
            return f"is written, but the {signal.table} table can only be read"
    if signal.bit is not None:
        if role(name) not in FLAGS:
            return "cannot have a bit: only a signal that is true or false can"
        if is_bit(signal, address) or not raw_range(signal) or signal.bit >= _BITS[signal.type]:
            return f"has no bit {signal.bit}: give it a whole-number type that is wide enough"
    if is_bit(signal, address) and role(name) not in (*FLAGS, "heartbeat"):
        return "is a number, and cannot be held in one bit"
    if name == "clock" and signal.sign < 0:
        return "must count upwards; map one that does not as bridge.counter"
    return ""


def _overlap(one: SignalConfig, other: SignalConfig, address: Address, may_share: bool) -> bool:
    are_bits = one.bit is not None and other.bit is not None and one.bit != other.bit
    if are_bits and may_share:
        return False
    if not address.is_modbus:
        return one.node == other.node
    first, second = one.register or 0, other.register or 0
    return one.table == other.table and first - width(other) < second < first + width(one)


def _check_reach(name: str, signal: SignalConfig, top: float, unit: str, has_bits: bool) -> None:
    if has_bits and signal.sign < 0:
        raise ConfigError(f"bridge.{name} has direction bits, so swap those in place of sign = -1")
    if raw_range(signal) is None:
        return
    low, high = _reach(signal)
    if low > signal.scale - top * (not has_bits) or high < top - signal.scale:
        raise ConfigError(
            f"bridge.{name} reaches from {low:.4g} to {high:.4g} {unit}/s as a {signal.type}, but "
            f"the drive's top speed is ±{top:g}; check its type, scale and offset"
        )
    zero = signal.offset / signal.scale
    if abs(zero - round(zero)) > 0.01:
        raise ConfigError(
            f"bridge.{name} cannot say zero, so the drive would creep: "
            "its offset must be a whole multiple of its scale"
        )


def _check_security(bridge: BridgeConfig, address: Address) -> None:
    secured = bridge.security != "none"
    if address.is_modbus and (secured or bridge.username or bridge.password_file):
        raise ConfigError("Modbus TCP has no login and no encryption: those keys are OPC UA's")
    if bool(bridge.username) != bool(bridge.password_file):
        raise ConfigError("a login needs both bridge.username and bridge.password_file")
    given = [name for name in _SECURITY_FILES if getattr(bridge, name)]
    if secured and (missing := [name for name in _SECURITY_FILES if name not in given]):
        raise ConfigError(f'bridge.security = "{bridge.security}" needs bridge.{missing[0]}')
    if given and not secured and not address.is_modbus:
        raise ConfigError(f'bridge.{given[0]} needs bridge.security = "sign" or "encrypt"')
