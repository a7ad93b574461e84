import pytest
import zmq

from fslp_rt.config import load_config
from fslp_rt.control.controller import Controller
from tests.service.manual_plant import ManualPlant


@pytest.fixture(scope="session")
def shared_controller():
    """Building one takes over a second, even with a warm cache."""
    return Controller(load_config(None))


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.fixture
def new_plant(site, context):
    network = site.config().network
    return lambda *options: ManualPlant(context, network.state, network.trajectory, options)
