"""On a crane that has a sway sensor, a nil angle is a failure."""

import pytest

from fslp_rt.values import RefusedError
from tests.control.rig import Rig, scene


def missing(duration):
    failure = {"kind": "missing", "part": "angle", "time": 0.6, "duration": duration}
    return Rig(scene(plant={"failures": [failure]}))


def test_it_trips_and_can_be_reset_only_once_the_angle_is_back():
    rig = missing(4.0)
    trip = rig.run_to_trip()
    assert (trip.part, trip.cause) == ("angle", "missing") and "angle_sensor = false" in trip.text
    assert rig.answers[-1].sway_bound is None and not rig.plant.verdict().collided
    with pytest.raises(RefusedError, match="sends no reading"):
        rig.controller.clear_trip()
    rig.run(4.0).controller.clear_trip()
    assert rig.controller.trip is None


def test_a_single_one_is_passed_over():
    rig = missing(0.015)
    assert rig.run_to_rest().arrived and rig.controller.trip is None
