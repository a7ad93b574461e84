import pytest
import zmq

from tests.service.manual_plant import ManualPlant


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.fixture
def new_plant(site, context):
    network = site.config().network
    return lambda *options: ManualPlant(context, network.state, network.trajectory, options)
