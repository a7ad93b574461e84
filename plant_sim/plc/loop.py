"""Runs the PLC's scans on the wall clock, and serves its memory in between."""

import asyncio
import gc
import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, Protocol

import zmq

from fslp_rt.config import Config, ConfigError
from fslp_rt.config.bridge import Address
from fslp_rt.config.endpoint import is_local
from fslp_rt.config.signal_map import checked_address
from fslp_rt.extras import MODBUS, OPCUA, require
from plant_sim.judge import Verdict
from plant_sim.live.probe import Probe
from plant_sim.plc.program import Image, Program
from plant_sim.summary import plain

log = logging.getLogger(__name__)


class Server(Protocol):
    async def start(self, first: Image) -> None: ...
    async def stop(self) -> None: ...
    async def publish(self, image: Image) -> None: ...
    async def written(self) -> dict[str, float]: ...


def run_plc(
    config: Config,
    stopped: Callable[[], bool],
    *,
    until_arrived: bool = False,
    timeout: float = math.inf,
    status_endpoint: str | None = None,
    private_key: str | None = None,
) -> Verdict:
    """Run until `stopped()`, for `timeout` seconds, or with `until_arrived` until settled."""
    address, program = checked_address(config), Program(config)
    server, plant = _server(config, address, private_key), program.plant

    with ExitStack() as stack:
        probe = None
        if status_endpoint is not None:
            context = stack.enter_context(zmq.Context())
            probe = stack.enter_context(closing(Probe(context, status_endpoint)))

        def is_over() -> bool:
            if probe is not None:
                probe.serve(partial(_describe, program))
            return stopped() or plant.t >= timeout or (until_arrived and plant.settled())

        asyncio.run(_cycle(program, server, address, config.plant.scan_ms / 1e3, is_over))
    return plant.verdict()


def _server(config: Config, address: Address, private_key: str | None) -> Server:
    host = f"[{address.host}]" if ":" in address.host else address.host
    if not is_local(f"tcp://{host}:{address.port}"):
        raise ConfigError(
            f"the simulated PLC serves on loopback only, and bridge.address is {address}; "
            f"add --set bridge.address={address.scheme}://127.0.0.1:PORT here and to the bridge"
        )
    if not address.is_modbus:
        require("OPC UA", OPCUA)
        from plant_sim.plc.opcua import OpcUaServer

        return OpcUaServer(config.bridge, address, private_key)
    kinds = {failure.kind for failure in config.plant.failures}
    if private_key or kinds & {"bad_quality", "read_only"}:
        raise ConfigError(
            "Modbus has no keys, no quality codes and no access rights: "
            "those need an opc.tcp address"
        )
    require("Modbus TCP", MODBUS)
    from plant_sim.plc.modbus import ModbusServer

    return ModbusServer(config.bridge, address)


async def _cycle(
    program: Program, server: Server, address: Address, scan: float, is_over: Callable[[], bool]
) -> None:
    first = program.scan(0.0, defaultdict(float))
    assert first is not None, "nothing fails before the first heartbeat"
    try:
        await server.start(first)
    except OSError as error:
        raise ConfigError(f"cannot serve {address}: {error.strerror or error}") from None
    # Collecting among the libraries' many objects would take longer than several scans.
    gc.freeze()
    log.info("ready: serving %s; waiting for a heartbeat", address)
    try:
        start, due = time.monotonic(), 0.0
        while not is_over():
            due = max(due + scan, time.monotonic() - start)
            await asyncio.sleep(max(due - (time.monotonic() - start), 1e-4))
            if image := program.scan(time.monotonic() - start, await server.written()):
                await server.publish(image)
    finally:
        await server.stop()


def _describe(program: Program) -> dict[str, Any]:
    plant = program.plant
    return {
        "run": plant.run,
        "following": plant.engaged_at is not None and not program.is_held,
        "x": list(plant.crane.state),
        "watchdog": program.is_held,
        "both_directions": program.both_directions,
        "watchdog_stops": program.watchdog_stops,
        **plain(plant.verdict(), most_moves=10),
    }
