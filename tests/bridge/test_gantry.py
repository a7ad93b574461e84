"""A gantry crane's readings, setpoints and map, and what is refused as another kind's."""

import math
from pathlib import Path

import numpy as np
import pytest

from fslp_rt import Adapter, Reading, TrajectoryMessage
from fslp_rt.bridge.session import Session
from fslp_rt.config import Config, ConfigError, load_config, signal_map
from fslp_rt.config.kinds import GANTRY, PLANAR
from fslp_rt.values import Trajectory
from fslp_rt.wire.ports import private_network
from fslp_rt.wire.protocol import ProtocolError
from plant_sim.plc.program import Program

CONFIGS = Path(__file__).parents[2] / "configs"
HALL, WALL = CONFIGS / "hall-plc.toml", CONFIGS / "plc.toml"
STILL = {PLANAR: Reading(4.0, 7.5, 0.0), GANTRY: Reading(4.0, 7.5, 0.0, gantry=5.0, side_angle=0.0)}


def answer(state, speeds):
    t, axes = np.array([0.0, 60.0]) + state.t, len(speeds)
    x, u = np.zeros((2, 4 * axes - 2)), np.zeros((1, axes))
    plan = Trajectory(t, x, u, speed=np.array([speeds, speeds]))
    return TrajectoryMessage(state.run, state.seq, 1, "move", plan)


def test_a_list_is_in_the_states_order_and_a_reading_by_name():
    named = Reading(1, 3, 4, 6, 8, 9, gantry=2, side_angle=5, gantry_vel=7, side_angle_vel=10)
    assert Reading.of(np.arange(1, 11), GANTRY) == named and named.x == tuple(range(1, 11))
    state = Session(load_config(HALL)).take_reading(Reading.of([1, 2, 3, 4, 5], GANTRY), 0.0)
    assert state.x == (1, 2, 3, 4, 5, *[None] * 5)


@pytest.mark.parametrize(
    ("path", "returned", "message"),
    [
        (HALL, [4.0, 7.5, 0.0], r"on a gantry crane .*\[cart, gantry, rope, angle, side_angle\]"),
        (HALL, [4.0, 7.5, 0.0, 0.0, 0.0, 0.0], "on a gantry crane read must return"),
        (HALL, STILL[PLANAR], "needs gantry and side_angle on a gantry crane"),
        (WALL, [4.0, 5.0, 7.5, 0.0, 0.0], r"on a planar crane .*\[cart, rope, angle\]"),
        (WALL, STILL[GANTRY], "no gantry and no side_angle on a planar crane"),
        (WALL, Reading(4.0, 7.5, 0.0, gantry_vel=0.0), "no gantry_vel on a planar crane"),
    ],
)
def test_a_reading_of_another_kind_ends_the_run_with_the_drives_at_zero(path, returned, message):
    writes = []
    adapter = Adapter(lambda: returned, lambda *each: writes.append(each), path, private_network())
    with pytest.raises(TypeError, match=message):
        adapter.run(1.0)
    assert writes == [(0.0,) * (3 if path == HALL else 2)]


def test_a_write_function_of_another_kind_is_refused_at_once():
    with pytest.raises(TypeError, match=r"gantry crane write must take \(cart_vel, gantry_vel, r"):
        Adapter(pytest.fail, lambda cart_vel, rope_vel: None, HALL)
    with pytest.raises(TypeError, match=r"planar crane write must take \(cart_vel, rope_vel\)"):
        Adapter(pytest.fail, lambda cart_vel, gantry_vel, rope_vel: None, WALL)


@pytest.mark.parametrize(("kind", "speeds"), [(GANTRY, [0.1, 0.1]), (PLANAR, [0.1, 0.1, 0.1])])
def test_a_trajectory_of_another_kind_moves_nothing(kind, speeds):
    session = Session(load_config(HALL) if kind == GANTRY else Config())
    with pytest.raises(ProtocolError, match=f"a {kind.name} crane has {kind.dimensions}"):
        session.take_trajectory(answer(session.take_reading(STILL[kind], 0.0), speeds))
    assert not any(session.player.advance(1.0, 1.0))
    assert session.take_reading(STILL[kind], 1.0).trajectory_seq == 0


@pytest.mark.parametrize("lost", [None, math.nan])
def test_each_axis_keeps_its_own_limits_and_a_lost_side_angle_ramps_them_all_down(lost):
    session = Session(load_config(HALL))
    session.take_trajectory(answer(session.take_reading(STILL[GANTRY], 0.0), [9.0, -9.0, 9.0]))
    assert session.player.advance(0.5, 0.5) == pytest.approx([0.15, -0.125, 0.1])
    assert session.player.advance(10.0, 9.5) == [0.5, -1.0, 0.2]
    state = session.take_reading(Reading(4.0, 7.5, 0.0, gantry=5.0, side_angle=lost), 10.0)
    assert state.stale and state.off_reason == f"side_angle reads {lost}"
    assert session.player.advance(10.5, 0.5) == pytest.approx([0.35, -0.875, 0.1])


@pytest.mark.parametrize(
    ("path", "override", "message"),
    [
        (HALL, "bridge.gantry=none", "lacks bridge.gantry, which a gantry crane needs"),
        (HALL, "bridge.side_angle=none", "lacks bridge.side_angle, which a gantry"),
        (HALL, "bridge.gantry_setpoint=none", "lacks bridge.gantry_setpoint, which a gantry"),
        (HALL, "bridge.gantry_setpoint.scale=2e-5", "gantry_setpoint .* top speed is ±1;"),
        (HALL, "bridge.gantry_setpoint.register=20", "cart_setpoint and bridge.gantry_setpoint"),
        (HALL, "bridge.gantry_setpoint.table=input", "can only be read"),
        *(
            (WALL, f"bridge.{name}.register=40", f"bridge.{name} needs .*gantry.*a planar crane")
            for name in ("gantry", "side_angle", "gantry_vel", "side_angle_vel", "gantry_setpoint")
        ),
    ],
)
def test_a_map_that_does_not_fit_the_crane_is_refused(path, override, message):
    with pytest.raises(ConfigError, match=message):
        signal_map.checked_address(load_config(path, [override]))


def test_the_halls_map_is_whole_and_its_crane_is_that_of_hall_toml():
    mapped, plain = load_config(HALL), load_config(CONFIGS / "hall.toml")
    assert signal_map.checked_address(mapped).is_modbus and not list(signal_map.doubts(mapped))
    assert (mapped.crane, mapped.obstacles) == (plain.crane, plain.obstacles)


def test_the_simulated_plcs_watchdog_stops_three_drives_and_waits_for_three_zeros():
    program, now = Program(load_config(HALL, ["plant.drive_lag_ms=0"])), 0.0

    def scans(speeds, beating=True):
        nonlocal now
        written = {f"{axis}_setpoint": raw for axis, raw in zip(GANTRY.axes, speeds, strict=True)}
        for _ in range(120):
            now += 0.01
            image = program.scan(now, written | {"heartbeat": now * beating})
        return image.raw["enabled"], pytest.approx(program.plant.crane.state[5:8], abs=1e-9)

    assert scans([1000, -2000, 500]) == (1, (0.1, -0.2, -0.05))
    assert scans([1000, -2000, 500], beating=False) == (0, (0, 0, 0))
    assert scans([0, -2000, 0]) == (0, (0, 0, 0))
    assert scans([0, 0, 0]) == (1, (0, 0, 0))
