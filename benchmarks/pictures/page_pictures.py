"""Photographs the live page of real processes, for the manual. Needs Chromium."""

import argparse
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from fslp_rt.config.starter import starter_text
from tests.observers.support import browser_page, start_view
from tests.processes import Site

_DESKTOP = {"viewport": {"width": 1200, "height": 800}}
_PHONE = {"viewport": {"width": 360, "height": 560}, "has_touch": True, "is_mobile": True}
_FROZEN = 'plant.failures=[{kind="frozen", part="cart", time=3}]'
# The crane, the device, the seconds into the move, and what else is set.
_PICTURES = {
    "view": ("workshop", _DESKTOP, 11, ()),
    "view-phone": ("yard", _PHONE, 9, ()),
    "view-hall": ("hall", _DESKTOP, 14, ()),
    "view-tower": ("tower", _DESKTOP, 20, ()),
    "trip": ("workshop", _DESKTOP, 10, (_FROZEN,)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for name, (crane, device, seconds, overrides) in _PICTURES.items():
        with tempfile.TemporaryDirectory() as scratch, Site(Path(scratch)) as site:
            site.path.write_text(starter_text(crane))
            site.overrides += [*overrides, "service.state_file=none"]
            site.controller().ready()
            with browser_page(**device) as page:
                page.goto(start_view(site))
                site.plant()
                expect(page.locator("#link")).to_have_text("Live")
                page.get_by_label("Jog", exact=True).set_checked(device is _PHONE)
                page.wait_for_timeout(1e3 * seconds)
                page.screenshot(path=folder / f"{name}.png")
