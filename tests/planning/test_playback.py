"""The setpoints of random slopes, at each size of function, with and without a compiler."""

import numpy as np
import pytest

from fslp_rt.config import config_from_dict
from fslp_rt.geometry.scene import Scene
from fslp_rt.planning.playback import Playback

SCENE = Scene(config_from_dict({}))
FIRST, GAINS = np.array([0.1, -0.05]), np.array([1.1, 0.9])
COUNTS = 300, 1, 32, 33, 5, 256, 257  # What a longer motion has left must not show in a shorter.


@pytest.fixture(params=[True, False], ids=["compiled", "virtual machine"])
def playback(request):
    return Playback(SCENE, request.param)


def motion(count, size):
    random = np.random.default_rng(count)
    t = 7.0 + np.append(0.0, random.uniform(0.01, 0.1, count).cumsum())
    return t, size * random.uniform(-1, 1, (count, 2)) * SCENE.max_acc


def sums(t, slopes):
    return FIRST + np.vstack([[0, 0], (slopes * np.diff(t)[:, None]).cumsum(axis=0)])


@pytest.mark.parametrize("size", [0.002, 1.0])
def test_played_setpoints_are_the_clipped_sums_and_end_at_zero(playback, size):
    for count in COUNTS:
        t, slopes = motion(count, size)
        times, u, speed = playback.played(t, slopes, FIRST, GAINS)
        wanted = sums(t, slopes).clip(-SCENE.max_vel, SCENE.max_vel)
        assert speed[:-1] == pytest.approx(wanted[:-1]) and not speed[-1].any()
        assert (times[:-1] == t[:-1]).all() and times[-1] >= t[-1]
        assert sums(times, u / GAINS) == pytest.approx(speed)
        assert (np.abs([u[-1], u[-1] / GAINS]) <= SCENE.max_acc).all()


@pytest.mark.parametrize("size", [0.002, 1.0])
def test_summed_setpoints_keep_the_limits_and_fade_to_zero(playback, size):
    for count in COUNTS:
        t, slopes = motion(count, size)
        u, speed = playback.summed(t, slopes, FIRST, rope=1.0)
        assert (np.abs(sums(t, u)) <= 1.001 * SCENE.max_vel).all()
        assert (np.abs(speed) <= SCENE.max_vel).all() and not speed[-1].any()
        assert (np.abs(np.diff(speed, axis=0)) <= np.diff(t)[:, None] * SCENE.max_acc + 1e-12).all()
        if size < 1 and count > 5:
            assert (u == slopes).all() and speed[:3] == pytest.approx(sums(t, u)[:3])


def test_a_slope_that_is_no_number_leaves_setpoints_that_are_and_spoils_no_later_motion(playback):
    t, slopes = motion(20, 0.002)
    before = playback.played(t[:6], slopes[:5], FIRST, GAINS)
    slopes[10] = np.nan
    assert np.isfinite(playback.played(t, slopes, FIRST, GAINS)[-1]).all()
    assert np.isfinite(playback.summed(t, slopes, FIRST, 1.0)[-1]).all()
    after = playback.played(t[:6], slopes[:5], FIRST, GAINS)
    assert all((a == b).all() for a, b in zip(before, after, strict=True))
