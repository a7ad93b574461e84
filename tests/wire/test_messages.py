import math
from itertools import permutations

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fslp_rt.values import Answer, Measurement, Trajectory
from fslp_rt.wire import protocol
from fslp_rt.wire.protocol import Command, ProtocolError

STATE = {"v": 1, "run": "a", "seq": 3, "t": 0.06, "x": [0.1, 0.9, 0.0, 0.2, 0.0, -0.1]}
TRAJECTORY = {
    "v": 1,
    "run": "a",
    "state_seq": 3,
    "seq": 7,
    "mode": "move",
    "t": [0.08, 0.5],
    "x": [STATE["x"], STATE["x"]],
    "u": [[1.0, -1.0]],
    "feasible": False,
    "reaches_target": True,
    "violation": 0.25,
    "violated": "max_angle",
    "speed": [[0.2, 0.0], [0.0, 0.0]],
    "lean": 0.0,
    "gain": [1.0, 1.0],
    "source": "",
    "scene_seq": 0,
    "trip": "",
}
MOVE = {"v": 1, "op": "move", "target": [0.5, -0.9]}
REFUSAL = {"v": 1, "ok": False, "error": "no"}
DECODERS = [
    (protocol.decode_state, STATE),
    (protocol.decode_trajectory, TRAJECTORY),
    (protocol.decode_command, MOVE),
    (protocol.decode_reply, REFUSAL),
]


def packed(fields, **changes):
    return msgpack.packb(fields | changes)


def answer_with(trajectory):
    return Answer(7, trajectory, "move", None, np.zeros(6), False, 0, "idle")


def test_no_topic_is_a_prefix_of_another():
    assert not any(a.startswith(b) for a, b in permutations(protocol.TOPICS, 2))


def test_a_state_goes_on_the_wire_as_documented():
    measurement = Measurement("a", 3, 0.06, tuple(STATE["x"]))
    assert msgpack.unpackb(protocol.encode_state(measurement)) == STATE
    assert protocol.decode_state(packed(STATE)) == measurement


def test_a_trajectory_goes_on_the_wire_as_documented():
    arrays = [np.array(TRAJECTORY[name]) for name in "txu"]
    flags = np.False_, np.True_, np.float64(0.25), "max_angle"
    trajectory = Trajectory(*arrays, *flags, np.array(TRAJECTORY["speed"]))
    payload = protocol.encode_trajectory(answer_with(trajectory), Measurement("a", 3, 0.06, ()))
    assert msgpack.unpackb(payload) == TRAJECTORY
    assert {"v": 1, **protocol.trajectory_fields(protocol.decode_trajectory(payload))} == TRAJECTORY


def test_a_released_controllers_trajectory_has_no_speed():
    released = {key: value for key, value in TRAJECTORY.items() if key not in ("speed", "trip")}
    assert protocol.decode_trajectory(msgpack.packb(released)).trajectory.speed is None


@pytest.mark.parametrize(("sent", "read"), [(None, None), (False, False), (0, False), (1.0, True)])
def test_enabled_is_optional_and_may_be_a_plcs_number(sent, read):
    assert protocol.decode_state(packed(STATE, enabled=sent)).enabled is read


@pytest.mark.parametrize(
    ("changes", "unit"),
    [({"t": 1.8e12}, "milliseconds"), ({"x": [0, 1, 25, 0, 0, 0]}, "degrees")],
)
def test_a_state_that_is_dropped_for_its_size_has_the_unit_named(changes, unit):
    with pytest.raises(ProtocolError, match=unit):
        protocol.decode_state(packed(STATE, **changes))


def test_the_longest_trajectory_fits_in_a_message():
    n = protocol.MAX_INTERVALS
    arrays = np.arange(n + 1.0), np.ones((n + 1, 6)), np.ones((n, 2))
    trajectory = Trajectory(*arrays, speed=np.ones((n + 1, 2)))
    payload = protocol.encode_trajectory(answer_with(trajectory), Measurement("a", 3, 0.0, ()))
    assert protocol.decode_trajectory(payload).trajectory.u.shape == (n, 2)


def test_nan_never_goes_on_the_wire():
    def encoded(u, violation):
        trajectory = Trajectory(np.arange(2.0), np.ones((2, 6)), np.array(u), violation=violation)
        return protocol.encode_trajectory(answer_with(trajectory), Measurement("a", 3, 0.0, ()))

    assert protocol.decode_trajectory(encoded([[0, 0]], math.nan)).trajectory.violation == 1e6
    with pytest.raises(ProtocolError, match="not finite"):
        encoded([[math.nan, 0]], 0.0)


def test_a_huge_number_is_not_taken_for_an_infinite_one():
    trajectory = Trajectory(np.arange(2.0), np.full((2, 6), 1e200), np.zeros((1, 2)))
    payload = protocol.encode_trajectory(answer_with(trajectory), Measurement("a", 3, 0.0, ()))
    assert protocol.unpack(payload)["x"][1][0] == 1e200


def test_other_languages_numbers_and_unknown_keys_are_accepted():
    fields = STATE | {"v": 1.0, "seq": 3.0, "t": 2, "x": [0, 1, 0, None, None, None], 5: "new"}
    assert protocol.decode_state(packed(fields, trajectory_seq=None)) == Measurement(
        "a", 3, 2.0, (0.0, 1.0, 0.0, None, None, None)
    )


def test_a_crane_with_no_sway_sensor_sends_nil_for_its_angle():
    x = (0.0, 1.0, None, 0.0, 0.0, None)
    assert protocol.decode_state(packed(STATE, x=list(x))).x == x


def test_commands_decode():
    assert protocol.decode_command(packed(MOVE)) == Command("move", (0.5, -0.9))
    assert protocol.decode_command(packed(MOVE, op="stop")) == Command("stop", None, ("target",))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"v": 2}, "v must be 1, not 2"),
        ({"v": True}, "v must be 1"),
        ({"run": ""}, "run must be"),
        ({"run": "a" * 129}, "run must be"),
        ({"seq": -1}, "seq must be"),
        ({"seq": 1.5}, "seq must be"),
        ({"t": math.inf}, "t must be"),
        ({"t": None}, "t must be"),
        ({"x": [0.0] * 5}, "x must be a list of 6"),
        ({"x": [math.nan, 1, 0, 0, 0, 0]}, "cart in x"),
        ({"x": [0, 0, 0, 0, 0, 0]}, "rope in x must be above 0"),
        ({"x": [0, None, 0, 0, 0, 0]}, "rope in x"),
        ({"x": [0, 1, "0", 0, 0, 0]}, "angle in x"),
        ({"x": [0, 1, 0, 1e30, 0, 0]}, "cart_vel in x"),
        ({"x": [0, 1, 0, 0, "0", 0]}, "rope_vel in x"),
        ({"x": [0, 1, 0, 0, 0, False]}, "angle_vel in x"),
        ({"trajectory_seq": "7"}, "trajectory_seq must be"),
        ({"padding": "a" * 9000}, "at most 8192"),
    ],
)
def test_a_bad_state_is_refused_with_the_cause(changes, message):
    with pytest.raises(ProtocolError, match=message):
        protocol.decode_state(packed(STATE | changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t": [0.5, 0.5]}, "t must rise"),
        ({"t": [0.0, 0.5, 1.0]}, "t must hold 2 numbers"),
        ({"x": [[0] * 6, [0] * 5]}, "x must hold 2 by 6"),
        ({"u": []}, "u must be a list of 1 to"),
        ({"u": [[0, 0]] * 20_000}, "u must be a list of 1 to"),
        ({"u": [["1", "2"]]}, "u must hold 1 by 2"),
        ({"u": [[math.nan, 0]]}, "u must hold numbers within"),
        ({"u": [[1e12, 0]]}, "u must hold numbers within"),
        ({"feasible": 1}, "feasible must be true or false"),
    ],
)
def test_a_bad_trajectory_is_refused_with_the_cause(changes, message):
    with pytest.raises(ProtocolError, match=message):
        protocol.decode_trajectory(packed(TRAJECTORY | changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"op": "fly"}, "op must be one of move, stop"),
        ({"target": None}, r"target must be \[x, y\]"),
        ({"target": [math.nan, -1]}, "each number in target"),
    ],
)
def test_a_bad_command_is_refused_with_the_cause(changes, message):
    with pytest.raises(ProtocolError, match=message):
        protocol.decode_command(packed(MOVE | changes))


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        b'{"v": 1}',
        b"\xdd\xff\xff\xff\xff",
        b"\x91" * 5000,
        b"\x81\x90\x01",
        b"\x81\xa1\xff\x01",
    ],
    ids=["empty", "json", "huge length", "deep nesting", "a list as key", "not utf-8"],
)
def test_junk_is_refused_by_every_decoder(payload):
    for decode, _ in DECODERS:
        with pytest.raises(ProtocolError):
            decode(payload)


def assert_sound_or_refused(decode, payload):
    try:
        message = decode(payload)
    except ProtocolError as refusal:
        assert 0 < len(str(refusal)) < 2000
        return
    if isinstance(message, Measurement):
        assert np.isfinite([message.t, *message.x[:3]]).all()
        assert protocol.decode_state(protocol.encode_state(message)) == message
    elif isinstance(message, protocol.TrajectoryMessage):
        t, x, u = message.trajectory.t, message.trajectory.x, message.trajectory.u
        assert len(t) == len(x) == len(u) + 1
        assert all(np.isfinite(array).all() for array in (t, x, u))
    elif isinstance(message, Command):
        assert message.op != "move" or np.isfinite(message.target).all()
    else:
        assert message["ok"] is True or isinstance(message["error"], str)


values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=4)
    | st.binary(max_size=4),
    lambda inner: st.lists(inner, max_size=6) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=12,
)


@given(values)
def test_any_value_in_any_field_is_sound_or_refused(value):
    for decode, fields in DECODERS:
        for name, good in fields.items():
            assert_sound_or_refused(decode, packed(fields | {name: value}))
            if isinstance(good, list):
                assert_sound_or_refused(decode, packed(fields | {name: [value, *good[1:]]}))


@given(st.integers(0, 300), st.binary(max_size=4), st.integers(0, 4))
def test_any_damage_to_the_bytes_is_sound_or_refused(place, inserted, removed):
    for decode, fields in DECODERS:
        payload = packed(fields)
        start = place % len(payload)
        assert_sound_or_refused(decode, payload[:start] + inserted + payload[start + removed :])


speeds = st.none() | st.floats(-100, 100)


@given(
    st.builds(
        Measurement,
        st.text(min_size=1, max_size=128),
        st.integers(0, 2**63 - 1),
        st.floats(-4e9, 4e9),
        st.tuples(st.floats(-1e4, 1e4), st.floats(1e-3, 1e4), st.floats(-4, 4), *[speeds] * 3),
        st.none() | st.integers(0, 2**63 - 1),
    )
)
def test_any_good_state_survives_the_wire_exactly(measurement):
    assert protocol.decode_state(protocol.encode_state(measurement)) == measurement


SQUARE = [[0, -2], [1, -2], [1, -1], [0, -1]]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"op": "speed"}, "share must be"),
        *(({"op": "speed", "share": share}, "at most 1") for share in (0, 50, "1", True, np.nan)),
        ({"op": "jog", "velocity": [1]}, "velocity must be"),
        ({"op": "jog", "velocity": [np.inf, 0]}, "each number in velocity"),
        ({"op": "scene", "obstacle": [SQUARE]}, "takes obstacles, load_radius, .*; not obstacle"),
        ({"op": "scene", "load_radius": 0}, "load_radius must be"),
        ({"op": "scene", "obstacles": "none"}, "a list of vertex lists"),
        ({"op": "scene", "obstacles": SQUARE}, "must be a list of 2 numbers"),
        ({"op": "scene", "obstacles": [{"vertices": SQUARE}]}, "must be a list"),
        ({"op": "scene", "obstacles": [SQUARE, []]}, "obstacle 2"),
        ({"op": "scene", "obstacles": [[*SQUARE, [np.nan, 0]]]}, "a finite number"),
        ({"op": "scene", "obstacles": [[*SQUARE, [True, 0]]]}, "a finite number"),
        ({"op": "scene", "obstacles": [[*SQUARE, b"ab"]]}, "a list of 2 numbers"),
        ({"op": "scene", "obstacles": [SQUARE[::2] + SQUARE[1::2]]}, "crosses itself"),
        ({"op": "scene", "obstacles": [SQUARE] * 33}, "at most 32"),
    ],
)
def test_a_bad_speed_jog_or_scene_is_refused_with_its_cause(fields, message):
    with pytest.raises(protocol.ProtocolError, match=message):
        protocol.decode_command(protocol.pack(fields))


def test_the_largest_scene_fits_a_command():
    angles = np.arange(32) * np.pi / 16
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    fields = {
        "op": "scene",
        "obstacles": [(ring + k).tolist() for k in range(32)],
        "load_radius": 1,
    }
    command = protocol.decode_command(protocol.pack(fields))
    assert msgpack.unpackb(protocol.pack(protocol.command_fields(command))) == {"v": 1, **fields}


def test_a_reason_for_drives_off_is_made_safe_and_never_costs_the_state():
    def read(**fields):
        state = {"run": "r", "seq": 0, "t": 0.0, "x": [0, 1, 0, None, None, None], **fields}
        return protocol.decode_state(protocol.pack(state))

    assert read(enabled=0, off_reason="a\n\x1b[2Jb" + "c" * 999).off_reason == "a  [2Jb" + "c" * 293
    assert read(enabled=0, off_reason=7).off_reason == read(off_reason="stray").off_reason == ""
    stale = read(enabled=True, stale=1, off_reason="cable")
    assert (stale.enabled, stale.stale) == (False, True)
    assert protocol.decode_state(protocol.encode_state(stale)) == stale
