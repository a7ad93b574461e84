"""Settings for the whole suite, and for the processes that it starts."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

# Before numpy is first imported.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

# A developer's overrides must not reach the tests, nor the tests' libraries the developer's cache.
for variable in [name for name in os.environ if name.startswith("FSLP_RT_") and "__" in name]:
    del os.environ[variable]
os.environ.setdefault("FSLP_RT_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "c"))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_state_home(tmp_path_factory):
    """So that no controller of a test reads or writes the developer's state files."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture
def site(tmp_path):
    """A config file on free ports. Processes started from it end with the test."""
    from tests.processes import Site

    with Site(tmp_path) as site:
        yield site
