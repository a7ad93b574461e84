"""No check can be switched off by a NaN, a stale state or a new run."""

import math
from dataclasses import replace

import pytest

from fslp_rt.control.supervision.swing import Residual, SwingModel
from fslp_rt.values import RefusedError
from tests.control.rig import ENCODERS, NOISE, Rig, scene, workshop

PLAYS_SPEED = {**NOISE, "adapter": "speed"}
INTERRUPTIONS = {
    "stale": lambda state: replace(state, stale=True, enabled=False),
    "new run": lambda state: replace(state, run="new"),
}
each_interruption = pytest.mark.parametrize("edit", INTERRUPTIONS.values(), ids=INTERRUPTIONS)


def tripped(**failure):
    failures = [{"time": 0.5, "duration": 6.0, **failure}]
    rig = Rig(scene(obstacles=[], plant=PLAYS_SPEED | {"failures": failures}))
    rig.run_to_trip()
    return rig


@each_interruption
@pytest.mark.parametrize(
    "failure",
    [{"kind": "frozen", "part": "cart"}, {"kind": "spiking", "part": "angle", "size": 0.3}],
    ids=["frozen", "spiking"],
)
def test_57_a_reset_is_refused_until_the_cause_is_seen_gone(failure, edit):
    rig = tripped(**failure)
    rig.step(edit=edit)
    while rig.plant.t < 6.0:
        with pytest.raises(RefusedError):
            rig.controller.clear_trip()
        rig.step()
    rig.run(1.5).controller.clear_trip()
    assert rig.step().trip is None


def test_57_a_stale_state_is_no_evidence_of_a_repair():
    rig = tripped(kind="frozen", part="cart")
    rig.step(edit=lambda state: replace(state, stale=True, enabled=False, x=(0, 1, 0, 0, 0, 0)))
    with pytest.raises(RefusedError, match="cannot read its sensors"):
        rig.controller.clear_trip()


@each_interruption
def test_57_what_was_learnt_of_the_drives_is_kept(edit):
    rig = Rig(scene(plant=PLAYS_SPEED | {"drive_gain": 0.92, "drive_lag_ms": 40}))
    assert rig.run_to_rest(checkpoints=40).arrived
    before = rig.answers[-1].learnt
    assert before["cart_gain"] == pytest.approx(0.92, abs=0.01)
    assert rig.step(edit=edit).learnt == pytest.approx(before, abs=0.001)
    assert rig.run(0.5).answers[-1].learnt["cart_gain"] < 0.95
    rig.move((0.0, -0.9))
    verdict = rig.run_to_rest(checkpoints=40)
    assert verdict.arrived and not verdict.collided


@pytest.mark.parametrize("adapter", ["speed", "acceleration"])
@pytest.mark.parametrize("noise", [ENCODERS, {"positions_only": True}], ids=["noisy", "clean"])
def test_58_an_angle_that_is_stuck_from_the_first_sample_trips_within_a_metre(noise, adapter):
    plant = noise | {"adapter": adapter, "angle_noise": 0.0}
    rig = Rig(workshop(target=(12.0, -7.0), obstacles=[], plant=plant))
    stuck = lambda state: replace(state, x=(*state.x[:2], 0.003, *state.x[3:]))  # noqa: E731
    while not (answer := rig.step(checkpoints=60, edit=stuck)).trip:
        assert all(map(math.isfinite, answer.trip_ratios.values()))
        assert rig.state[0] < 3.0
    assert (answer.trip.part, answer.trip.cause) == ("angle", "frozen")


def test_58_a_ratio_that_is_not_a_number_trips(monkeypatch):
    rig = Rig(scene(plant=PLAYS_SPEED)).run(0.5)
    broken = [Residual(0.0, math.nan, 1.0, 0.01, 0.01, 8)]
    monkeypatch.setattr(SwingModel, "residuals", lambda *_: broken)
    answer = rig.step()
    assert (answer.trip.part, answer.trip.cause) == ("angle", "unchecked")
    assert 1 < answer.trip_ratios["angle_response"] < math.inf
    rig.run_to_trip()
    assert not rig.plant.verdict().collided


@pytest.mark.parametrize(("entry", "part"), [(0, "cart"), (1, "rope"), (2, "angle")])
def test_a_position_that_stays_nan_trips(entry, part):
    def spoilt(state):
        return replace(state, x=(*state.x[:entry], math.nan, *state.x[entry + 1 :]))

    rig = Rig(scene(plant=PLAYS_SPEED)).run(0.3)
    assert rig.run(0.3, edit=spoilt).answers[-1].trip.part == part
