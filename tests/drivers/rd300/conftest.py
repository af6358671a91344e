import pytest

from tests.support.examples import ALL_LEVELS


@pytest.fixture
def rd300(simulate):
    return simulate("rd300")


@pytest.fixture
def connect(rd300, cleanup):
    return lambda **settings: cleanup.enter_context(rd300.open(**{"allow": ALL_LEVELS, "timeout": 2, **settings}))


@pytest.fixture
def reader(connect):
    return connect()


@pytest.fixture
def answer(rd300):
    """Replaces the reply to one command."""

    def replace(op, reply):
        rd300.simulator.tamper = lambda request, own: bytes.fromhex(reply) if request[2] == op else own

    return replace


@pytest.fixture
def sent(rd300):
    """The requests since the last call, in hex."""

    def take():
        requests = [request.hex(" ").upper() for request in rd300.simulator.requests]
        rd300.simulator.requests.clear()
        return requests

    return take
