"""The table of modes."""

import pytest

from fslp_rt.control.modes import Event, Mode, Modes


def after(*events):
    modes = Modes()
    for event in events:
        modes.on(event)
    return modes.current


@pytest.mark.parametrize(
    ("events", "label"),
    [
        ("TARGET_SET UNDER_WAY", "move"),
        ("TARGET_SET NEARLY_THERE", "finish"),
        ("TARGET_SET THERE", "hold"),
        ("TARGET_SET THERE UNDER_WAY", "move"),
        ("TARGET_SET TARGET_DROPPED NEARLY_THERE", "stop"),
        ("THERE", "hold"),
        ("THERE UNDER_WAY", "stop"),
        ("DRIVES_OFF TARGET_SET DRIVES_ON TARGET_DROPPED", "hold"),
        ("TRIP DRIVES_OFF DRIVES_ON TARGET_SET", "hold"),
        ("TRIP RESET TARGET_SET", "move"),
    ],
)
def test_events_lead_to_the_mode_on_the_wire(events, label):
    assert after(*(Event[name] for name in events.split())).label == label


def test_every_mode_can_be_reached_and_left():
    paths = [(first, second) for first in Event for second in Event]
    assert {after(*path) for path in paths} == set(Mode)
    for path in paths:
        assert any(after(*path, event) != after(*path) for event in Event)
