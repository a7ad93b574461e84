"""The sections that describe the controller's process and how others reach it."""

from dataclasses import dataclass

from fslp_rt.config.schema import key

NO_STATE_FILE = "none"


@dataclass(frozen=True)
class NetworkConfig:
    """The controller binds the three endpoints; everything else connects."""

    trajectory: str = key("tcp://127.0.0.1:5555")
    state: str = key("tcp://127.0.0.1:5556")
    command: str = key("tcp://127.0.0.1:5557")
    host: str = key("")
    """Where clients find the controller, when that is not the address that it binds."""
    allow_insecure: bool = key(False)
    """Let `state` and `command` be bound beyond loopback without keys."""
    controller_key_file: str = key("")
    """The controller's secret key. Setting it turns CURVE on for all three sockets."""
    allowed_clients: tuple[str, ...] = key(())
    """The public keys that the controller lets in."""
    controller_public_key: str = key("")
    client_key_file: str = key("")
    """The secret key with which the plant and the commands connect."""

    def endpoints(self) -> dict[str, str]:
        return {"trajectory": self.trajectory, "state": self.state, "command": self.command}


@dataclass(frozen=True)
class ServiceConfig:
    log_level: str = key("info", choices=("debug", "info", "warning", "error"), live=True)
    log_format: str = key("text", choices=("text", "json"), live=True)
    plant_timeout_ms: float = key(500.0, at_least=1.0, at_most=60_000.0, live=True, unit="ms")
    """After this long, and at least three periods, without a state the plant counts as silent."""
    cpus: tuple[int, ...] = key((), at_least=0, at_most=4095)
    """The cores that the control loop may run on; all of them when empty."""
    realtime_priority: int = key(0, at_least=0, at_most=98)
    """A SCHED_FIFO priority for the control loop; 0 keeps the ordinary scheduler."""
    busy_wait: bool = key(False, live=True)
    """Poll for states without sleeping. It takes a whole core, whose caches then stay warm."""
    metrics_port: int = key(0, at_least=0, at_most=65_535)
    """Where to serve Prometheus metrics; 0 serves none."""
    metrics_host: str = key("127.0.0.1")
    state_file: str = key("")
    """Where to keep what outlasts a restart: "" for the usual place, or "none"."""
