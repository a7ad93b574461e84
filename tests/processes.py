"""Real controller and plant processes on free loopback ports."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

from fslp_rt.config import load_config
from fslp_rt.config.loader import DEFAULT_SCENE, load_network
from fslp_rt.wire.client import request
from fslp_rt.wire.ports import private_network

PATIENCE = 60.0
"""Seconds. Only a failing test waits this long, so it can be generous on a loaded machine."""


def wait_for(condition, what="the condition"):
    """The first true result of `condition()`."""
    end = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < end, f"timed out waiting for {what}"
        time.sleep(0.01)
    return result


def ask_view(url, path, body=None, **headers):
    """The HTTP status and the JSON reply of the view at `url`. With a body it is a POST."""
    headers = {name.replace("_", "-"): value for name, value in headers.items() if value}
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, json.load(response)


def set_options(overrides):
    return [f"--set={override}" for override in overrides]


class Process(subprocess.Popen):
    """Its output goes to files, so it never blocks on a pipe and can be read at any time."""

    def __init__(self, command, stem, **options):
        self._output, self._log = stem.with_suffix(".out"), stem.with_suffix(".log")
        with self._output.open("w") as output, self._log.open("w") as log:
            super().__init__(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=log, **options
            )

    @property
    def output(self):
        return self._output.read_text()

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_log(self, text):
        wait_for(lambda: self.poll() is not None or text in self.log, f"{text!r} in the log")
        assert text in self.log, self.log
        return self

    def ready(self):
        return self.wait_for_log("ready: ")

    def finish(self):
        return self.wait(PATIENCE)

    def end(self):
        self.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.wait(2)
        self.kill()
        self.wait()


class Site:
    """One config file, at first the packaged scene, and the processes that share it."""

    def __init__(self, folder):
        self.folder = folder
        self.path = folder / "crane.toml"
        self.path.write_text(DEFAULT_SCENE.read_text())
        self.overrides = private_network()
        self._cleanup = ExitStack()
        self._started = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def config(self, *overrides):
        return load_config(self.path, [*self.overrides, *overrides])

    def edit(self, text):
        """Make the file the packaged scene plus `text`."""
        self.path.write_text(f"{DEFAULT_SCENE.read_text()}\n{text}\n")

    def start(self, *words, prefix=(), **options):
        """`python WORDS`, run through the command `prefix` if there is one."""
        self._started += 1
        command = [*prefix, sys.executable, *map(str, words)]
        process = Process(command, self.folder / f"process-{self._started}", **options)
        self._cleanup.callback(process.end)
        return process

    def controller(self, *overrides, **options):
        """Returns at once; `.ready()` waits for its sockets."""
        settings = set_options([*self.overrides, *overrides])
        return self.start("-m", "fslp_rt", "controller", self.path, *settings, **options)

    def plant(self, *words):
        return self.start("-m", "plant_sim", "run", self.path, *set_options(self.overrides), *words)

    def client_words(self, command, *words):
        """The command line of a client, such as `move`, for this site's controller."""
        return [command, "--config", str(self.path), *set_options(self.overrides), *map(str, words)]

    def client(self, command, *words):
        return self.start("-m", "fslp_rt", *self.client_words(command, *words))

    def ask(self, op, **fields):
        return request(load_network(None, self.overrides), {"op": op, **fields}, PATIENCE)
