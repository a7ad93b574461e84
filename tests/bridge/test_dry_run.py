"""The dry run's verdict, on a made-up PLC and an injected clock."""

import math
from pathlib import Path

import pytest

from fslp_rt.bridge.dry_run import DryRun
from fslp_rt.bridge.reading import Reading
from fslp_rt.config import load_config

EXAMPLE = Path(__file__).parents[2] / "configs" / "plc.toml"


class Scanned:
    """Its clock counts tenths of a millisecond, and is about to wrap round."""

    request_counts = 3, 2

    def __init__(self, config, request=0.0005, scan=0.005, **raw):
        self.now, self._config, self._request, self._scan = 0.0, config, request, scan
        self.raw = {"cart": 100, "rope": 9000, "angle": 0} | raw

    def read(self):
        self.now += 3 * self._request
        self.raw["clock"] = (
            round(math.floor(self.now / self._scan) * self._scan * 1e4) - 2000
        ) % 2**32
        values = self.converted()
        return Reading(values["cart"], values["rope"], values["angle"])

    def converted(self):
        return {
            name: raw * getattr(self._config.bridge, name).scale for name, raw in self.raw.items()
        }


def verdict(*overrides, **plc):
    config = load_config(EXAMPLE, overrides)
    plc = Scanned(config, **plc)
    test = DryRun(plc, config, lambda: plc.now)
    while plc.now < 3:
        test.read()
        plc.now += 0.003
    return test.report()


def test_a_right_map_passes_also_a_little_outside_a_range():
    text, passes = verdict(cart=6200)
    assert passes and "beyond crane.cart_range" in text and text.endswith("the map passes")
    assert "the PLC's clock runs at 1.00" in text or "runs at 0.99" in text


@pytest.mark.parametrize(
    ("overrides", "plc", "failure"),
    [
        (["bridge.clock.scale=0.001"], {}, "times as fast as ours; its scale may be 0.0001"),
        (["bridge.clock.scale=1e-5"], {}, "its scale may be 0.0001"),
        (
            ["crane.cart_range=[-0.1, 18]"],
            {},
            "3.277 m as a int16, which does not span crane.cart_range",
        ),
        ([], {"rope": 2.7e27}, "bridge.rope reads 2.7e+23 m, far beyond crane.rope_range"),
        ([], {"cart": 4.6e-41}, "bridge.cart is no number that a sensor gives"),
        ([], {"request": 0.05}, "controller.period_ms is 20, and must be at least 313"),
        ([], {"scan": 0.1}, "controller.period_ms is 20, and must be at least 8"),
    ],
)
def test_76_79_a_wrong_map_or_period_fails_and_is_named(overrides, plc, failure):
    text, passes = verdict(*overrides, **plc)
    failed = [row for row in text.splitlines() if row.startswith("FAILED")]
    assert not passes and len(failed) == 1 and failure in failed[0]
