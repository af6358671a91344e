import pytest

from tests.support.examples import ALL_LEVELS


@pytest.fixture
def firmsys(simulate):
    return simulate("firmsys")


@pytest.fixture
def connect(firmsys, cleanup):
    return lambda **settings: cleanup.enter_context(firmsys.open(allow=ALL_LEVELS, **settings))


@pytest.fixture
def reader(connect):
    return connect()


@pytest.fixture
def answer(firmsys):
    """Replaces the reply to requests that start with some bytes. `{}` stands for the simulator's own."""

    def replace(start, reply):
        firmsys.simulator.tamper = lambda request, own: (
            bytes.fromhex(reply.format(own.hex())) if request.startswith(bytes.fromhex(start)) else own
        )

    return replace


@pytest.fixture
def sent(firmsys):
    return lambda: [request.hex(" ").upper() for request in list(firmsys.simulator.requests)]
