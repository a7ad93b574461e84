"""One real controller, plant and view for each kind of crane, and tabs on it."""

from contextlib import ExitStack

import pytest

from fslp_rt.config.starter import starter_text
from tests.observers.operator.tab import DESKTOP, Tab
from tests.observers.support import CHROMIUM, browser_page, start_view
from tests.processes import Site, set_options

SETTINGS = ["move.target=none", "controller.period_ms=100", "controller.deadline_ms=40"]


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("there is no chromium on PATH")
    with browser_page() as page:
        yield page.context.browser


@pytest.fixture(scope="module", params=["yard", "hall", "tower"])
def running(request, tmp_path_factory):
    with Site(tmp_path_factory.mktemp(request.param)) as site:
        site.path.write_text(starter_text(request.param))
        controller, site.url = site.controller(*SETTINGS), start_view(site)
        controller.ready()
        site.plant(*set_options(SETTINGS))
        yield site


@pytest.fixture
def crane(running):
    """Afterwards it is as it was, but for where it stands."""
    config = running.ask("config")["config"]
    yield running
    obstacles = [each["vertices"] for each in config["obstacles"]]
    scene = {"obstacles": obstacles, "load_radius": config["crane"]["load_radius"]}
    for op, fields in (("resume", {}), ("stop", {}), ("speed", {"share": 1}), ("scene", scene)):
        assert running.ask(op, **fields)["ok"]


@pytest.fixture
def open_tab(browser):
    with ExitStack() as stack:
        yield lambda site, device=DESKTOP: stack.enter_context(Tab(browser, site, device))
