"""Reads and writes a PLC's signals over Modbus TCP."""

import asyncio
import logging
from dataclasses import dataclass
from typing import Any

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from fslp_rt.bridge.link import CONNECT_TIMEOUT, Raw, RejectedError
from fslp_rt.config.bridge import (
    DIRECTIONS,
    INPUTS,
    LAMPS,
    SETPOINTS,
    Address,
    BridgeConfig,
    SignalConfig,
)
from fslp_rt.config.signal_map import BIT_TABLES, width

_READS = {
    "holding": "read_holding_registers",
    "input": "read_input_registers",
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
}
_EXCEPTIONS = {
    1: "it does not offer that table",
    2: "it has no such address; registers count from 0, so 40001 is holding register 0",
    3: "it refuses the value",
    4: "it reports a failure of its own",
    6: "it is busy",
    10: "the gateway has no path to bridge.unit",
    11: "nothing answers as bridge.unit",
}
_BUSY = 6


@dataclass
class _Block:
    """Neighbours, which one request serves from one scan. A gap could be refused, or be written."""

    table: str
    start: int
    end: int
    signals: dict[str, SignalConfig]


def _blocks(signals: dict[str, SignalConfig]) -> list[_Block]:
    blocks: list[_Block] = []
    for name, signal in sorted(signals.items(), key=lambda each: (each[1].table, each[1].register)):
        start = signal.register or 0
        if not blocks or blocks[-1].table != signal.table or blocks[-1].end < start:
            blocks.append(_Block(signal.table, start, start, {}))
        blocks[-1].end = max(blocks[-1].end, start + width(signal))
        blocks[-1].signals[name] = signal
    return blocks


class Modbus:
    _client: AsyncModbusTcpClient

    def __init__(self, settings: BridgeConfig, address: Address) -> None:
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._settings, self._address = settings, address
        self._inputs = _blocks(settings.signals(INPUTS))
        self._setpoints = _blocks(settings.signals(SETPOINTS))
        self._outputs = _blocks(settings.signals((*SETPOINTS, *DIRECTIONS, *LAMPS)))
        self._outputs += _blocks(settings.signals(("heartbeat",)))
        self._readable: list[_Block] = []

    @property
    def request_counts(self) -> tuple[int, int]:
        return len(self._inputs) + len(self._readable), max(len(self._outputs), 2)

    async def open(self) -> None:
        self._readable = list(self._setpoints) if self._settings.read_back else []

    async def reach(self) -> None:
        # The link keeps the time and reconnects, so the library must not.
        self._client = AsyncModbusTcpClient(
            self._address.host,
            port=self._address.port,
            reconnect_delay=0,
            retries=0,
            timeout=CONNECT_TIMEOUT + self._settings.timeout_ms / 1e3,
        )
        if not await self._client.connect():
            raise OSError("nothing accepts connections there")

    async def close(self) -> None:
        self._client.close()

    async def read(self) -> Raw:
        values: dict[str, float] = {}
        for block in self._inputs:
            values |= await self._read(block)
        for block in list(self._readable):
            try:
                values |= await self._read(block)
            except RejectedError:  # Some can only be written.
                self._readable.remove(block)
        return values

    async def write(self, values: Raw) -> None:
        refusals = []
        for block in self._outputs:
            try:
                if block.signals.keys() <= values.keys():
                    await self._write(block, values)
            except RejectedError as refusal:  # The other drives can still be stopped.
                refusals.append(refusal)
        if refusals:
            raise refusals[0]

    async def _read(self, block: _Block) -> dict[str, float]:
        reply = await self._request(_READS[block.table], block, count=block.end - block.start)
        held = reply.bits if block.table in BIT_TABLES else reply.registers
        if len(held) < block.end - block.start:
            raise OSError("its reply is too short")
        values = {}
        for name, signal in block.signals.items():
            first = (signal.register or 0) - block.start
            values[name] = self._decoded(held[first : first + width(signal)], signal)
        return values

    async def _write(self, block: _Block, values: Raw) -> None:
        if block.table in BIT_TABLES:
            bits = [bool(values[name]) for name in block.signals]
            if len(bits) == 1:
                await self._request("write_coil", block, value=bits[0])
            else:
                await self._request("write_coils", block, values=bits)
            return
        # Flags that share a word each have the whole of it.
        cells = {signal.register: (name, signal) for name, signal in block.signals.items()}
        words = [
            word
            for name, signal in cells.values()
            for word in self._client.convert_to_registers(values[name], *self._coding(signal))
        ]
        reply = await self._request("write_registers", block, values=words)
        if (reply.address, reply.count) != (block.start, len(words)):
            cause = f"it confirms {reply.count} from {reply.address} on"
            raise RejectedError(self._refusal("write", block, cause))

    async def _request(self, function: str, block: _Block, **arguments: Any) -> Any:
        request = getattr(self._client, function)
        try:
            reply = await request(block.start, device_id=self._settings.unit, **arguments)
        except ModbusException:
            # pymodbus passes a cancellation on as its own error, which would hide a time-out.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError from None
            raise OSError("the PLC has closed it") from None
        if not reply.isError():
            return reply
        cause = _EXCEPTIONS.get(code := reply.exception_code, "it gives no known reason")
        refusal = self._refusal(function.partition("_")[0], block, f"{cause} (exception {code})")
        raise (OSError if code == _BUSY else RejectedError)(refusal)

    def _refusal(self, verb: str, block: _Block, cause: str) -> str:
        return (
            f"unit {self._settings.unit} of {self._address} will not {verb} {block.table} "
            f"{block.start} to {block.end - 1} ({', '.join(block.signals)}): {cause}"
        )

    def _decoded(self, words: list[int], signal: SignalConfig) -> float:
        if signal.table in BIT_TABLES:
            return int(words[0])
        value: Any = self._client.convert_from_registers(words, *self._coding(signal))
        return value

    def _coding(self, signal: SignalConfig) -> tuple[Any, Any]:
        kind = self._client.DATATYPE["UINT16" if signal.type == "bool" else signal.type.upper()]
        order = signal.word_order or self._settings.word_order
        return kind, "big" if order == "high_first" else "little"
