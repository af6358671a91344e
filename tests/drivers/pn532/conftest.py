import pytest

from tests.support.examples import ALL_LEVELS


@pytest.fixture
def pn532(simulate):
    return simulate("pn532")


@pytest.fixture
def connect(pn532, cleanup):
    return lambda **settings: cleanup.enter_context(pn532.open(**{"allow": ALL_LEVELS, "timeout": 2, **settings}))


@pytest.fixture
def reader(connect):
    return connect()


@pytest.fixture
def sent(pn532):
    """The body of each request so far."""
    return lambda: [request[5:-2].hex(" ").upper() for request in list(pn532.simulator.requests)]
