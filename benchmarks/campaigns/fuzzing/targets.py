"""Each target yields a function that raises if the input for a seed is mishandled."""

import io
import json
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from random import Random
from unittest.mock import patch

import msgpack

from benchmarks.campaigns.fuzzing.mutations import odd_value, spoil_bytes, spoil_data
from benchmarks.campaigns.lockstep import Queues
from benchmarks.common import ticking_clock
from fslp_rt.cli.main import main
from fslp_rt.config import Config, ConfigError, config_from_dict, config_to_dict, load_config
from fslp_rt.config.convert import key_names
from fslp_rt.config.loader import load_network
from fslp_rt.control.controller import Controller
from fslp_rt.control.offline import plan_move
from fslp_rt.geometry.moves import check_move
from fslp_rt.observers.recording.reader import Recording
from fslp_rt.observers.recording.writer import RecordingWriter
from fslp_rt.observers.view import server
from fslp_rt.service.loop import Service
from fslp_rt.values import RefusedError
from fslp_rt.wire import protocol
from fslp_rt.wire.ports import private_network

ROOT = Path(__file__).parents[3]
_STATE = {"v": 1, "run": "a", "seq": 0, "t": 0.0, "x": [0.0, 0.9, 0.0, 0.0, 0.0, 0.0]}
_COMMANDS = [{"v": 1, "op": op} for op in protocol.OPS if op != "move"]
_COMMANDS += [{"v": 1, "op": "move", "target": [0.5, -0.9]}] * 3

Trial = Iterator[Callable[[Random], None]]


@contextmanager
def config(folder: Path) -> Trial:
    texts = [path.read_bytes() for path in sorted((ROOT / "configs").glob("*.toml"))]
    names, path = [*key_names(Config), *vars(Config()), "plant.gusts"], folder / "fuzzed.toml"
    whole = config_to_dict(load_config(ROOT / "configs" / "gusty.toml"))

    def attempt(rng: Random) -> None:
        text, way = rng.choice(texts), rng.randrange(3)
        path.write_bytes(spoil_bytes(text, rng) if way == 0 else text)
        override = f"{rng.choice(names)}={json.dumps(odd_value(rng))}".encode()
        override = spoil_bytes(override, rng) if rng.random() < 0.5 else override
        overrides = [override.decode(errors="surrogateescape")] if way == 1 else []
        with suppress(ConfigError, RefusedError):
            load_network(path, overrides)
        with suppress(ConfigError, RefusedError):
            spoilt = spoil_data(whole, rng)
            check_move(config_from_dict(spoilt) if way == 2 else load_config(path, overrides))

    yield attempt


def _spoilt_message(fields: dict, rng: Random) -> bytes:
    if rng.random() < 0.3:
        return spoil_bytes(msgpack.packb(fields), rng)
    with suppress(OverflowError):
        return msgpack.packb(spoil_data(fields, rng))
    return b""


@contextmanager
def wire(folder: Path) -> Trial:
    planned = protocol.TrajectoryMessage("a", 0, 1, "move", plan_move(load_config(None)).trajectory)
    samples = [_STATE | {"trajectory_seq": 0, "enabled": True}, _COMMANDS[-1], {"v": 1, "ok": True}]
    samples.append({"v": 1, **protocol.trajectory_fields(planned)})
    decoders = [protocol.decode_state, protocol.decode_command, protocol.decode_reply]
    decoders.append(protocol.decode_trajectory)

    def attempt(rng: Random) -> None:
        payload = _spoilt_message(rng.choice(samples), rng)
        for decode in decoders:
            with suppress(protocol.ProtocolError):
                decode(payload)

    yield attempt


@contextmanager
def controller(folder: Path) -> Trial:
    settings = load_config(None)

    def attempt(rng: Random) -> None:
        queues, clock = Queues(), ticking_clock(0.002)
        service = Service(settings, Controller(settings), queues, lambda: settings, clock=clock)
        state = _STATE | rng.choice([{}, {"trajectory_seq": 0}, {"enabled": True}])
        for seq in range(60):
            state = state | {"seq": seq, "t": 0.02 * seq}
            payload = _spoilt_message(state, rng) if rng.random() < 0.3 else msgpack.packb(state)
            queues.states.append([b"state", payload])
            if rng.random() < 0.05:  # A mistake that lasts.
                state["x"] = [
                    rng.choice([each, each, rng.gauss(0, 2), None]) for each in state["x"]
                ]
                state["x"][:3] = [each or 0.0 for each in state["x"][:3]]
            command = rng.choice(_COMMANDS)
            if rng.random() < 0.3:
                payload = rng.choice([msgpack.packb(command), _spoilt_message(command, rng)])
                queues.commands.append(((), [payload]))
            service.run_once()
            if fault := service.obey(protocol.Command("status"))["fault"]:
                raise AssertionError(fault)

    yield attempt


@contextmanager
def recording(folder: Path) -> Trial:
    kept, path = ROOT / "tests" / "observers" / "format-1.mcap", folder / "fuzzed.mcap"
    messages, handler = list(Recording(kept).messages()), signal.getsignal(signal.SIGTERM)

    def attempt(rng: Random) -> None:
        topic = rng.choice([*sorted({message.topic for message in messages}), "bytes", "bytes"])
        if topic == "bytes":
            path.write_bytes(spoil_bytes(kept.read_bytes(), rng))
        else:
            spoilt = rng.choice([k for k, each in enumerate(messages) if each.topic == topic])
            with closing(RecordingWriter(path, overwrite=True)) as writer:
                for k, (name, fields, time_ns) in enumerate(messages[: spoilt + 40]):
                    with suppress(TypeError):
                        writer.add(
                            name, spoil_data(fields, rng) if k == spoilt else fields, time_ns
                        )
        outputs = [f"--csv={folder}/answers.csv", f"--moves-csv={folder}/moves.csv"]
        outputs += [f"--output={folder}/page.html"] * (rng.random() < 0.1)
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            main(["report", str(path), *outputs])
            if topic in ("journal", "trajectory") or rng.random() < 0.1:
                main(["replay", str(path)])

    yield attempt
    signal.signal(signal.SIGTERM, handler)


@contextmanager
def view(folder: Path) -> Trial:
    errors: list[BaseException | None] = []

    def note_error(*_: object) -> None:
        errors.extend([] if isinstance(sys.exception(), OSError) else [sys.exception()])

    def attempt(rng: Random) -> None:
        command = spoil_data({"op": "move", "target": [0.5, -0.9]}, rng)
        body = json.dumps(command).encode()
        body = spoil_bytes(body, rng) if rng.random() < 0.3 else body
        line = rng.choice(["POST /command", "POST /command", "GET /news?epoch=a&after=1", "GET /"])
        head = (
            f"{line} HTTP/1.1\r\nHost: 127.0.0.1\r\nOrigin: http://127.0.0.1\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
        ).encode()
        with socket.create_connection(served.server_address, 20) as client:
            with suppress(OSError):
                client.sendall((spoil_bytes(head, rng) if rng.random() < 0.5 else head) + body)
                client.shutdown(socket.SHUT_WR)
            with suppress(ConnectionError):
                while client.recv(65536):
                    pass
        if errors:
            raise errors.pop()

    with (
        patch.object(server, "request", lambda *_: {"v": 1, "ok": True}),
        patch.object(server.View, "handle_error", note_error),
        server.open_view(load_network(None, private_network()), "127.0.0.1", 0) as served,
    ):
        yield attempt


TARGETS = {each.__name__: each for each in (config, wire, controller, recording, view)}
