"""A site whose crane is behind a simulated PLC on a free loopback port."""

from pathlib import Path

from fslp_rt.wire.ports import free_ports
from plant_sim.live.probe import ask
from tests.processes import PATIENCE, Site, set_options, wait_for

EXAMPLE = Path(__file__).parents[3] / "configs" / "plc.toml"
HALL = EXAMPLE.with_name("hall-plc.toml")
SCHEMES = ("modbus", "opc.tcp")


class PlcSite(Site):
    def __init__(self, folder, scheme, *overrides, example=EXAMPLE):
        super().__init__(folder)
        self.path.write_text(example.read_text())
        self.port, probe = free_ports(2)
        self._probe = f"tcp://127.0.0.1:{probe}"
        # Long enough that a loaded machine does not pass for a dead peer.
        patient = ["bridge.timeout_ms=600", "plant.watchdog_ms=600"]
        self.overrides += [f"bridge.address={scheme}://127.0.0.1:{self.port}", *patient, *overrides]

    def plc(self, *words):
        """Returns at once; `.ready()` waits for its port."""
        options = [*set_options(self.overrides), "--status-endpoint", self._probe, *words]
        return self.start("-m", "plant_sim", "plc", self.path, *options)

    def bridge_words(self, *words):
        return ["bridge", str(self.path), *set_options(self.overrides), *words]

    def bridge(self, *words):
        return self.start("-m", "fslp_rt", *self.bridge_words(*words))

    def truth(self):
        return ask(self._probe, PATIENCE)

    def wait_for_status(self, condition, what):
        return wait_for(lambda: condition(status := self.ask("status")) and status, what)

    def wait_for_motion(self):
        wait_for(lambda: abs(self.truth()["x"][3]) > 0.1, "the cart to move")

    def wait_for_standstill(self):
        """Where the cart stands, once the drives have been asked for nothing for a while."""

        def stands():
            truth = self.truth()
            return truth["duration"] - truth["driven_until"] > 0.3 and truth

        truth = wait_for(stands, "the drives to stand")
        assert abs(truth["x"][3]) < 1e-6 and abs(truth["x"][4]) < 1e-6
        return truth["x"][0]
