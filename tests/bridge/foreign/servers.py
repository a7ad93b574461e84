"""PLCs whose servers share no code with the bridge's clients: libmodbus and node-opcua."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from fslp_rt.wire.ports import free_ports
from tests.processes import PATIENCE

HERE = Path(__file__).parent
OURS, OTHER = "urn:crane", "urn:another-crane"


class _Plc:
    """`fail` sets a fault of one signal. `holds` gives the written signals' raw values."""

    def __init__(self):
        (self.port,), self._process = free_ports(1), None

    def close(self):
        self._process.kill()
        self._process.communicate(timeout=PATIENCE)

    def _start(self, *words):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(list(map(str, words)), text=True, **pipes)
        self.holds()

    def _ask(self, line, opening=""):
        print(line, file=self._process.stdin, flush=True)
        return next(reply for reply in self._process.stdout if reply.startswith(opening))


class ModbusPlc(_Plc):
    scheme = "modbus"
    # The heartbeat stands between the setpoints, so that one request could take in all three.
    REGISTERS = (("cart_setpoint", 10), ("heartbeat", 11), ("rope_setpoint", 12))
    overrides = tuple(f"bridge.{name}.register={register}" for name, register in REGISTERS)
    REGISTERS += (("gantry_setpoint", 13),)

    def __init__(self, folder):
        super().__init__()
        program = folder / "modbus_plc"
        build = ["cc", HERE / "modbus_plc.c", "-o", program, "-lmodbus"]
        has_header = Path("/usr/include/modbus/modbus.h").exists()
        if not (has_header and shutil.which("cc")):
            pytest.skip("libmodbus is missing: apt-get install libmodbus-dev gcc")
        subprocess.run(build, check=True)
        self._start(program, self.port)

    def fail(self, fault, signal="heartbeat"):
        self._ask(f"{fault} {dict(self.REGISTERS)[signal]}")

    def set(self, words):
        """Returns all registers."""
        line = " ".join(f"={register} {word}" for register, word in words.items())
        return [int(word) % 2**16 for word in self._ask(line).split()]

    def holds(self):
        registers = self._ask("").split()
        return {name: int(registers[register]) for name, register in self.REGISTERS}


class OpcUaPlc(_Plc):
    scheme, overrides = "opc.tcp", ()
    NODES = (
        ("cart_setpoint", "CartSpeed"),
        ("rope_setpoint", "HoistSpeed"),
        ("heartbeat", "Heartbeat"),
    )

    def __init__(self, folder):
        super().__init__()
        if not (shutil.which("node") and (HERE / "node_modules" / "node-opcua").is_dir()):
            pytest.skip(f"node-opcua is missing: npm install --prefix tests/bridge/{HERE.name}")
        self._folder = folder
        self.start(OURS, OTHER)

    def start(self, *uris):
        """They get the indices from 2 on."""
        self._start("node", HERE / "opcua_plc.js", self.port, self._folder, *uris)

    def fail(self, fault, signal="heartbeat"):
        self._ask(f"{fault} {dict(self.NODES)[signal]}", "{")

    def set(self, values):
        """Returns all values, by namespace."""
        return json.loads(self._ask(json.dumps(values), "{"))

    def holds(self, uri=OURS):
        values = json.loads(self._ask("", "{"))[uri]
        return {name: values[node] for name, node in self.NODES}
