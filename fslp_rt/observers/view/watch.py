"""Keeps the last seconds of what the controller says, for pages to fetch at their own pace."""

import itertools
import logging
import math
import threading
import time
import uuid
from collections import deque
from typing import Any

import numpy as np
import zmq

from fslp_rt.config.control import CraneConfig
from fslp_rt.config.kinds import Kind
from fslp_rt.config.service import NetworkConfig
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.kinds import payload
from fslp_rt.observers.load_path import carrier_of
from fslp_rt.observers.scene import read_scene
from fslp_rt.observers.view.outline import outline_of, reach_of
from fslp_rt.wire import protocol
from fslp_rt.wire.redial import Redialler

log = logging.getLogger(__name__)

TOPICS = (protocol.STATUS, protocol.TRAJECTORY, protocol.CONFIG)
WINDOW = 10.0
"""The seconds of history that the page shows."""
# The controller sends at least four statuses a second.
_SILENCE = 1.5
_POLL_MS = 100

Fields = dict[str, Any]


class Watch:
    """Its memory is bounded, and it never waits for a page."""

    def __init__(self) -> None:
        self.kind: Kind | None = None
        """That of the controller's crane, once its config has come."""
        self._lock = threading.Lock()
        self._outline: Fields | None = None
        self._scene: Scene | None = None
        self._crane = CraneConfig()
        self._edition: Fields = {}
        """The conditions under which the controller still has the scene of `_outline`."""
        self._status: Fields = {}
        self._plan: Fields = {}
        self._heard_at = -math.inf
        self._samples: deque[Fields] = deque()
        self._count = 0
        self._epoch = uuid.uuid4().hex
        self._outline_name = self._epochs_outline = "none"

    def follow(self, socket: zmq.Socket, network: NetworkConfig, stopped: threading.Event) -> None:
        warned, redialler = False, Redialler([socket], network)
        while not stopped.is_set():
            if not socket.poll(_POLL_MS):
                redialler.check(time.monotonic())
                continue
            redialler.heard(time.monotonic())
            try:
                self.take(*protocol.unpack_published(socket.recv_multipart()))
            except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
                if not warned:
                    log.warning("skipping messages that cannot be read; the first: %r", error)
                warned = True

    def take(self, topic: str, fields: Fields) -> None:
        with self._lock:
            if topic == "trajectory":
                self._plan = {key: fields[key] for key in ("run", "seq", "t", "x", "u")}
            elif topic == "status":
                self._take_status(fields)
            elif topic == "config":
                self._take_config(fields["config"])
                self._edition = {f"if_{key}": fields.get(key) for key in ("session", "scene_seq")}

    def news(self, epoch: str, after: int, outline: str | None = None) -> Fields:
        """What a page lacks that has the first `after` samples of `epoch`, and that `outline`.

        The epoch changes whenever the page must drop what it has: at any restart.
        """
        with self._lock:
            known = epoch == self._epoch
            missing = max(0, self._count - after) if known else len(self._samples)
            news = {
                "epoch": self._epoch,
                "count": self._count,
                "samples": list(itertools.islice(reversed(self._samples), missing))[::-1],
                "connected": time.monotonic() - self._heard_at < _SILENCE,
                "status": self._status or None,
                "edition": self._edition,
                "plan": self._plan if self._samples and self._plan else None,
            }
            news |= self._moving_parts()
            if known and (outline or self._epochs_outline) == self._outline_name:
                return news
            return news | {"scene": self._outline, "outline": self._outline_name, "window": WINDOW}

    def _moving_parts(self) -> Fields:
        """What carries the pivot, and the reach that narrowed limits leave."""
        crane, x, limits = self._crane, self._status.get("estimate"), self._status.get("limits")
        if self._scene is None or not x or len(x) != self._scene.layout.size:
            return {"carrier": None, "allowed": None}
        is_narrowed = any(name.endswith("_range") for name in limits or ())
        return {
            "carrier": carrier_of(crane, np.array(x[: len(crane.axes)], float)).tolist(),
            "allowed": reach_of(crane, limits or {}) if is_narrowed else None,
        }

    def _take_config(self, published: Fields) -> None:
        config = read_scene(published)
        outline, kind = outline_of(config), config.crane.geometry
        if self.kind not in (None, kind):  # the last crane's states cannot be drawn in this scene
            self._status, self._plan, self._heard_at = {}, {}, -math.inf
            self._begin_epoch()
        self.kind = kind
        if outline != self._outline:
            self._outline, self._scene, self._crane = outline, Scene(config), config.crane
            self._outline_name = uuid.uuid4().hex

    def _take_status(self, status: Fields) -> None:
        before, samples = self._status, self._samples
        restarted = any(status[key] != before.get(key) for key in ("session", "run"))
        sample = None
        if status["seq"] is not None and (restarted or status["seq"] != before["seq"]):
            sample = self._sample(status)
        if restarted or (sample and samples and sample["t"] <= samples[-1]["t"]):
            self._begin_epoch()
        if sample:
            samples.append(sample)
            self._count += 1
            while samples[0]["t"] < sample["t"] - WINDOW:
                samples.popleft()
        self._status, self._heard_at = status, time.monotonic()

    def _sample(self, status: Fields) -> Fields:
        own = all(self._plan.get(key) == status[key] for key in ("run", "seq"))
        scene, clearance = self._scene, None
        if scene is not None and scene.obstacles and len(status["estimate"]) == scene.layout.size:
            clearance = (
                scene.clearance(payload(status["estimate"], scene.machine)) + scene.load_radius
            )
        return {
            "t": float(status["t"]),
            "x": status["estimate"],
            "u": self._plan["u"][0] if own else None,
            "answer_ms": status["answer_ms"],
            "clearance": clearance,
        }

    def _begin_epoch(self) -> None:
        self._samples.clear()
        self._count, self._epoch, self._epochs_outline = 0, uuid.uuid4().hex, self._outline_name
