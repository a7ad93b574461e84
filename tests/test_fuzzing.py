"""A short run of each fuzzer, and the seeds that have found something."""

from random import Random

import pytest

from benchmarks.campaigns.fuzzing.targets import TARGETS

SEEDS = {
    "config": range(200),
    "wire": range(3000),
    "controller": [*range(10), 21, 184, 228, 4068],
    "recording": [*range(6), 288, 331],
    "view": range(300),
}


@pytest.mark.parametrize("target", TARGETS)
def test_bad_input_raises_only_the_parsers_own_error(target, tmp_path):
    failures = {}
    with TARGETS[target](tmp_path) as attempt:
        for seed in SEEDS[target]:
            try:
                attempt(Random(seed))
            except Exception as error:
                failures[seed] = error
    assert failures == {}
