"""The whole service and a simulated crane in lockstep, with no sockets and a simulated clock."""

import time
from collections import deque
from pathlib import Path

from fslp_rt.config import Config
from fslp_rt.control.controller import Controller
from fslp_rt.service.loop import Service
from fslp_rt.service.restart.keeper import Keeper
from fslp_rt.service.restart.state_file import StateFile
from fslp_rt.wire import protocol
from plant_sim.follower import Schedule
from plant_sim.plant import Plant

_SECONDS_FOR_A_WRITE = 30.0


class Queues:
    """Stands in for the sockets. It keeps the trajectories and the replies."""

    def __init__(self) -> None:
        self.states, self.commands = deque(), deque()
        self.trajectories: deque[protocol.TrajectoryMessage] = deque()
        self.replies: deque[dict] = deque()
        self.receive_state = lambda: self.states.popleft() if self.states else None
        self.receive_command = lambda: self.commands.popleft() if self.commands else None
        self.state_waiting, self.new_subscriptions = lambda: bool(self.states), set
        self.wait = self.judge_handshake = lambda *_: None

    def publish(self, topic: bytes, payload: bytes) -> None:
        if topic == protocol.TRAJECTORY:  # One that a plant refuses is as good as lost.
            self.trajectories.append(protocol.decode_trajectory(payload))

    def reply(self, _: object, payload: bytes) -> None:
        self.replies.append(protocol.decode_reply(payload))


class Lockstep:
    """The plant goes on whether or not a controller is running."""

    def __init__(self, config: Config, plant: Plant, state_path: Path) -> None:
        self.config, self.plant, self._path = config, plant, state_path
        self._period, self._periods, self._now = config.controller.period_ms / 1e3, 0, 0.0
        self._service: Service | None = None

    def start(self) -> None:
        config, self._queues, self._file = self.config, Queues(), StateFile(self._path)
        keeper = Keeper(self._file, config)
        keeper.load()
        self._service = Service(
            config, Controller(config), self._queues, lambda: config, None, self._clock, keeper
        )

    def kill(self) -> None:
        """It gets no chance to save anything more, but a write that was under way ends."""
        self._service = None
        self._file.close(_SECONDS_FOR_A_WRITE)

    def ask(self, op: str, **fields: object) -> dict:
        """No simulated time passes while the reply waits for the disk."""
        assert self._service is not None
        queues, now, end = self._queues, self._now, time.monotonic() + _SECONDS_FOR_A_WRITE
        queues.commands.append(((), [protocol.pack({"op": op, **fields})]))
        self._service.run_once()
        while not queues.replies and time.monotonic() < end:
            time.sleep(0.001)
            self._now = now
            self._service.run_once()
        self._now = now
        return queues.replies.popleft()

    def run(self, seconds: float) -> None:
        plant = self.plant
        for _ in range(max(round(seconds / self._period), 1)):
            plant.measure()
            states, self._now = plant.states.receive(plant.t), max(self._now, plant.t)
            if self._service is not None:
                queues = self._queues
                queues.states += ([protocol.STATE, protocol.encode_state(s)] for s in states)
                self._service.run_once()
                while queues.trajectories:
                    plant.send(Schedule.of(queues.trajectories.popleft()), plant.t)
            self._periods += 1
            plant.advance(self._periods * self._period)

    def _clock(self) -> float:
        self._now += self._period / 200
        return self._now
