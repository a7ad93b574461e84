"""The kept recording, ways to make variants of it, and a browser."""

import os
import shutil
from contextlib import closing, contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from fslp_rt.observers.recording.reader import Recording
from fslp_rt.observers.recording.writer import RecordingWriter
from fslp_rt.wire.ports import free_ports
from tests.processes import PATIENCE, wait_for

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
CONFIGS = Path(__file__).parents[2] / "configs"

KEPT = Path(__file__).with_name("format-1.mcap")
"""A real noisy run at a period of 100 ms: a move over the wall, a refused target, a reload, and a
move that is stopped. Never record it anew: it stands for the files that users already have."""


def read(path):
    return list(Recording(path).messages())


def write(path, messages):
    with closing(RecordingWriter(path)) as writer:
        for count, message in enumerate(messages):
            writer.add(*message)
            if count % 50 == 0:
                writer.flush()
    return path


def of_topic(messages, topic):
    return [message.fields for message in messages if message.topic == topic]


@contextmanager
def browser_page(**options):
    expect.set_options(timeout=1e3 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM,
            chromium_sandbox=os.geteuid() != 0,
            args=["--disable-gpu", "--disable-quic"],
        )
        yield browser.new_page(**{"viewport": {"width": 1100, "height": 640}, **options})
        browser.close()


def start_view(site, *words):
    (port,) = free_ports(1)
    view, url = site.client("view", "--port", port, *words), f"http://127.0.0.1:{port}/"
    wait_for(lambda: url in view.output)
    return url


def measure(page, selector):
    """The shape's box in pixels, in one step: the page replaces its shapes at every frame."""
    return page.evaluate(
        "s => document.querySelector(s).getBoundingClientRect().toJSON()", selector
    )
