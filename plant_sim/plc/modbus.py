"""Serves the PLC's memory over Modbus TCP."""

import logging
import struct

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from fslp_rt.config.bridge import INPUTS, OUTPUTS, Address, BridgeConfig, SignalConfig
from plant_sim.plc.program import Image

# In the order in which a device lists them, each with the function code that reads it.
_TABLES = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_BIT_TABLES = ("coil", "discrete")
_FORMATS = {"bool": "H", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}
_FORMATS |= {"int64": "q", "uint64": "Q", "float32": "f", "float64": "d"}


class ModbusServer:
    _server: ModbusTcpServer

    def __init__(self, settings: BridgeConfig, address: Address) -> None:
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._settings, self._address = settings, address
        self._signals = settings.signals((*INPUTS, *OUTPUTS))

    async def start(self, first: Image) -> None:
        coils, discrete, holding, inputs = (self._memory(table) for table in _TABLES)
        device = SimDevice(self._settings.unit, (coils, discrete, holding, inputs))
        self._server = ModbusTcpServer(device, address=(self._address.host, self._address.port))
        await self.publish(first)
        try:
            await self._server.serve_forever(background=True)
        except RuntimeError:
            raise OSError("the port is taken, or needs more rights") from None

    async def stop(self) -> None:
        await self._server.shutdown()

    async def publish(self, image: Image) -> None:
        cells: dict[tuple[str, int], int] = {}
        for name, raw in image.raw.items():
            signal = self._signals[name]
            for place, word in enumerate(self._words(raw, signal), signal.register or 0):
                # Two flags may share a word.
                cells[signal.table, place] = cells.get((signal.table, place), 0) | word
        for (table, place), word in cells.items():
            value = bool(word) if table in _BIT_TABLES else word
            await self._server.async_setValues(self._settings.unit, _TABLES[table], place, [value])

    async def written(self) -> dict[str, float]:
        values = {}
        for name, signal in self._settings.signals(OUTPUTS).items():
            place = self._settings.unit, _TABLES[signal.table], signal.register or 0
            words = await self._server.async_getValues(*place, len(self._words(0, signal)))
            packed = struct.pack(f">{len(words)}H", *self._ordered(list(words), signal))
            (values[name],) = struct.unpack(f">{_format(signal)}", packed)
        return values

    def _memory(self, table: str) -> list[SimData]:
        """From the first mapped address to the last, so that a wrong one is refused."""
        signals = [signal for signal in self._signals.values() if signal.table == table]
        spans = [(each.register or 0, len(self._words(0, each))) for each in signals] or [(0, 1)]
        start, end = min(first for first, _ in spans), max(map(sum, spans))
        if table in _BIT_TABLES:
            return [SimData(start, values=[False] * (end - start), datatype=DataType.BITS)]
        return [SimData(start, count=end - start, values=0, datatype=DataType.REGISTERS)]

    def _words(self, raw: float, signal: SignalConfig) -> list[int]:
        # A flag in the top bit of a signed word is only a pattern.
        code = _format(signal) if signal.bit is None else _format(signal).upper()
        packed = struct.pack(f">{code}", raw)
        return self._ordered(list(struct.unpack(f">{len(packed) // 2}H", packed)), signal)

    def _ordered(self, words: list[int], signal: SignalConfig) -> list[int]:
        order = signal.word_order or self._settings.word_order
        return words if order == "high_first" else words[::-1]


def _format(signal: SignalConfig) -> str:
    return "H" if signal.table in _BIT_TABLES else _FORMATS[signal.type]
