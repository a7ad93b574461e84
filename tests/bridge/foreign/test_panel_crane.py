"""The hall crane with no sway sensor, driven from the memory of independent servers."""

import struct
import time
from contextlib import closing

import pytest

from benchmarks.campaigns.no_sensor import sway_left
from fslp_rt.config.bridge import OUTPUTS
from plant_sim.plc.program import Program
from tests.bridge.foreign.servers import OURS, ModbusPlc, OpcUaPlc
from tests.bridge.live.plc_site import PlcSite
from tests.bridge.test_panel import EXAMPLE
from tests.processes import PATIENCE

pytestmark = pytest.mark.long

FORMATS = {"int16": "h", "uint16": "H", "int32": "i", "int64": "q"}
LAMPS = ("arrived", "moving", "tripped", "refused", "sway_unknown")


class Crane:
    """The simulator's PLC program, with a server for its memory, and an operator."""

    def __init__(self, server, config):
        self.program, self._server, self._bridge = Program(config), server, config.bridge
        self.written, self._start = dict.fromkeys(OUTPUTS, 0), time.monotonic()
        self.panel = {"cart_stick": 0, "gantry_stick": 0, "start": 0}

    @property
    def lamps(self):
        return {name for bit, name in enumerate(LAMPS) if self.written["arrived"] >> bit & 1}

    @property
    def place(self):
        return self.program.plant.crane.state[:3]

    def run(self, seconds=0.0, until=None):
        end = time.monotonic() + (4 * PATIENCE if until else seconds)
        while time.monotonic() < end and not (until and until()):
            raw = self.program.scan(time.monotonic() - self._start, self.written).raw
            raw["enabled"] += raw.pop("watchdog")  # They share a word, as do the buttons.
            self._exchange(
                {getattr(self._bridge, name): each for name, each in (raw | self.panel).items()}
            )
            time.sleep(0.01)
        assert until is None or until(), f"the lamps are {self.lamps}, at {self.place}"

    def _exchange(self, values):
        outputs = self._bridge.signals(OUTPUTS).items()
        if self._server.scheme == "modbus":
            words = {}
            for signal, raw in values.items():
                packed = struct.pack(f">{FORMATS[signal.type]}", raw)
                words |= enumerate(struct.unpack(f">{len(packed) // 2}H", packed), signal.register)
            memory = self._server.set(words)
            self.written = {name: memory[signal.register] for name, signal in outputs}
        else:
            memory = self._server.set({node(signal): raw for signal, raw in values.items()})[OURS]
            self.written = {name: memory[node(signal)] for name, signal in outputs}


def node(signal):
    return signal.node.rpartition("=")[2]


@pytest.mark.parametrize("kind", [ModbusPlc, OpcUaPlc])
def test_75_78_it_is_jogged_and_sent_to_a_target_with_direction_bits(tmp_path, kind):
    with closing(kind(tmp_path)) as server, PlcSite(tmp_path, kind.scheme, example=EXAMPLE) as site:
        site.overrides += [f"bridge.address={kind.scheme}://127.0.0.1:{server.port}"]
        site.overrides += ["bridge.timeout_ms=1500", "plant.watchdog_ms=1500"]
        if kind is OpcUaPlc:
            site.overrides += [
                f"bridge.{name}.node=nsu={OURS};s={name}" for name in ("cart", "rope")
            ]
        site.controller().ready()
        crane = Crane(server, config := site.config())
        crane.panel |= {"cart_stick": 100, "start": 1, "cart_target": 3000, "gantry_target": 5500}
        crane.panel["rope_target"] = 7200
        crane.run(0.1)
        site.bridge()
        crane.run(until=lambda: crane.written["heartbeat"] > 150)
        assert crane.program.plant.verdict().peak_setpoint == 0, "what is held moves nothing"

        crane.panel |= {"cart_stick": 0, "start": 0}
        crane.run(0.5)
        crane.panel |= {"cart_stick": 60, "gantry_stick": -30}
        crane.run(until=lambda: crane.place[0] > 4.2)
        assert crane.lamps == {"moving"} and crane.place[1] < 3.9
        crane.panel |= {"cart_stick": 0, "gantry_stick": 0}
        crane.run(until=lambda: not crane.lamps)

        crane.panel |= {"start": 1, "rope_target": 12_000}
        crane.run(until=lambda: crane.lamps == {"refused"})
        crane.panel |= {"start": 0, "rope_target": 7200}
        crane.run(0.5)
        crane.panel["start"] = 1
        crane.run(until=lambda: crane.lamps == {"arrived"})
        crane.run(1.0)
        distance = config.arrival_bounds.distance
        assert crane.place == pytest.approx((3.0, 5.5, 7.2), abs=distance)
        assert sway_left(crane.program.plant, config) < distance
        assert crane.program.both_directions == 0
