"""A panel commands only what its operator is seen to do, and direction bits never clash."""

import random
from pathlib import Path

import pytest

from fslp_rt.bridge.outputs import Outputs
from fslp_rt.bridge.panel import Panel
from fslp_rt.config import ConfigError, load_config
from fslp_rt.config.signal_map import checked_address

EXAMPLE = Path(__file__).parents[2] / "configs" / "hall-panel.toml"
CONFIG = load_config(EXAMPLE)
REST = {"enabled": True, "cart_stick": 0.0, "start": False, "stop": False, "reset": False}
REST |= {"still": False, "cart_target": 5.0, "gantry_target": 6.0, "rope_target": 7.0}
STATUS = {"session": "a", "stop_seq": 3, "outcomes": [], "move_id": None, "link": "live"}
STATUS |= {"mode": "hold", "arrived": True}


def heard():
    panel = Panel(CONFIG)
    for _ in range(2):
        panel.take_status(STATUS)
    return panel


def commands(panel, reply=None, **inputs):
    panel.take_inputs(REST | inputs)
    sent = []
    while command := panel.next_command():
        sent.append(command)
        panel.take_reply(command, reply or {"ok": True, "move_id": "a-1"})
    return sent


def test_a_stick_jogs_with_a_dead_zone_and_ends_the_jog_when_it_is_let_go():
    panel = heard()
    assert commands(panel, cart_stick=0.04) == []
    (jog,) = commands(panel, cart_stick=-1.0, rope_stick=0.525)
    assert jog["velocity"] == pytest.approx([-0.5, 0, -0.1]) and jog["if_stop_seq"] == 3
    assert [each["velocity"] for each in commands(panel)] == [[0, 0, 0]]
    assert commands(panel) == []


@pytest.mark.parametrize(
    "held", [{"cart_stick": 0.5}, {"start": True}, {"reset": True}, {"still": True}]
)
def test_what_is_held_when_the_link_comes_up_commands_nothing(held):
    panel = heard()
    for _ in "the first link", "the next":
        assert commands(panel, **held) == commands(panel, **held) == []
        commands(panel)
        assert len(commands(panel, **held)) == 1
        commands(panel)
        panel.take_inputs(None)


@pytest.mark.parametrize(
    "event", ["link", "restart", "silence", "stop", "off", "refusal", "broken"]
)
def test_a_stick_must_come_back_to_the_middle_after(event):
    panel = heard()
    commands(panel)
    assert commands(panel, cart_stick=0.5)
    {
        "link": lambda: panel.take_inputs(None),
        "restart": lambda: panel.take_status(STATUS | {"session": "b"}),
        "silence": lambda: (panel.take_status(None), panel.take_status(STATUS)),
        "stop": lambda: commands(panel, cart_stick=0.5, stop=True),
        "off": lambda: commands(panel, cart_stick=0.5, enabled=False),
        "refusal": lambda: commands(panel, {"ok": False, "error": "tripped"}, cart_stick=0.5),
        "broken": lambda: commands(panel, cart_stick=float("nan")),
    }[event]()
    later = [each for _ in range(3) for each in commands(panel, cart_stick=0.5)]
    assert not any(any(each["velocity"]) for each in later)
    commands(panel)
    assert commands(panel, cart_stick=0.5)[0]["velocity"][0] > 0


def test_arrived_goes_out_with_start_and_comes_back_only_for_that_move():
    panel = heard()
    commands(panel)
    assert panel.lamps["arrived"]
    (move,) = commands(panel, start=True)
    assert move["target"] == [5, 6, -7] and commands(panel, start=True) == []
    panel.take_status(STATUS)
    assert panel.lamps["moving"] and not panel.lamps["arrived"]
    panel.take_status(
        STATUS | {"move_id": "a-1", "outcomes": [{"move_id": "a-1", "outcome": "arrived"}]}
    )
    assert {name for name, is_on in panel.lamps.items() if is_on} == {"arrived"}


@pytest.mark.parametrize("cause", ["controller", "stop", "stick", "given_up"])
def test_a_start_that_comes_to_nothing_lights_refused(cause):
    panel, others = heard(), {"stop": {"stop": True}, "stick": {"cart_stick": 0.5}}.get(cause, {})
    commands(panel, **others)
    sent = commands(
        panel, {"ok": cause != "controller", "error": "no", "move_id": "a-1"}, start=True, **others
    )
    assert ("move" in [each["op"] for each in sent]) == (not others)
    if cause == "given_up":
        outcomes = [{"move_id": "a-1", "outcome": "given_up"}]
        panel.take_status(STATUS | {"arrived": False, "move_id": "a-1", "outcomes": outcomes})
    assert {name for name, is_on in panel.lamps.items() if is_on} == {"refused"}


def test_a_stop_is_sent_until_it_is_answered_even_if_it_was_set_before_the_link_came_up():
    panel = heard()
    panel.take_inputs(REST | {"stop": True})
    panel.take_reply(first := panel.next_command(), None)
    assert [first] == commands(panel, stop=True) == [{"op": "stop"}]


def test_75_both_direction_bits_are_never_set_though_writes_half_succeed():
    coils = [
        f'bridge.cart_{way}={{register={k}, table="coil"}}'
        for k, way in enumerate(("positive", "negative"))
    ]
    config, rng = load_config(EXAMPLE, coils), random.Random(0)
    outputs, plc, seen = (
        Outputs(config.bridge, checked_address(config)),
        {"cart_positive": 1},
        set(),
    )
    for _ in range(2000):
        speed = rng.choice((-0.25, 0.0, 0.001, 0.5))
        values, fails = outputs.next_values([speed, 0, 0], {}), rng.random() < 0.3
        for name in rng.sample(
            ["cart_positive", "cart_negative"], rng.randint(0, 2) if fails else 2
        ):
            plc[name] = values[name]
            assert not (plc.get("cart_positive") and plc.get("cart_negative"))
        if not fails:
            outputs.note_taken()
        seen.add(
            (speed, values["cart_setpoint"] * (values["cart_positive"] - values["cart_negative"]))
        )
    assert {each for each in seen if each[1]} == {(-0.25, -50), (0.5, 100)}


def test_flags_that_share_a_word_are_written_together_even_in_its_top_bit():
    signed = [
        f"bridge.{name}.type=int16"
        for name in ("arrived", "moving", "tripped", "refused", "sway_unknown")
    ]
    config = load_config(EXAMPLE, [*signed, "bridge.tripped.bit=15", "bridge.moving.sign=-1"])
    values = Outputs(config.bridge, checked_address(config)).next_values(
        [0, 0, 0], {"tripped": True}
    )
    assert values["arrived"] == values["tripped"] == 2 - 2**15


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("bridge.cart_negative=none", "cart_positive needs bridge.cart_negative too"),
        ("bridge.rope_target=none", "start needs bridge.rope_target too"),
        ("bridge.cart_setpoint.sign=-1", "swap those"),
        (
            "bridge.arrived={register=10, type='uint16', bit=5}",
            "enabled and bridge.arrived overlap",
        ),
        ("bridge.arrived.type=int16", "arrived and bridge.moving overlap"),
        ("estimator.angle_sensor=true", "lacks bridge.angle, bridge.side_angle"),
    ],
)
def test_a_wrong_map_is_refused_by_name(override, message):
    with pytest.raises(ConfigError, match=message):
        checked_address(load_config(EXAMPLE, [override]))
