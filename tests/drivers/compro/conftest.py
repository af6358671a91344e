from contextlib import ExitStack

import pytest

from drivers.compro.framing import Frame, encode
from tests.support.examples import ALL_LEVELS


@pytest.fixture
def compro(simulate):
    return simulate("compro")


@pytest.fixture
def connect(compro, cleanup):
    """Opens the port anew each time, as a restart would."""
    opened = cleanup.enter_context(ExitStack())

    def connect(**settings):
        opened.close()
        return opened.enter_context(compro.open(**{"allow": ALL_LEVELS, "timeout": 2, **settings}))

    return connect


@pytest.fixture
def reader(connect):
    return connect()


@pytest.fixture
def sent(compro):
    """The data of each request with this command code, in hex."""
    return lambda op: [
        request[8:-1].hex().upper() for request in compro.simulator.requests if request[6:8] == op.to_bytes(2)
    ]


@pytest.fixture
def answer(compro):
    """Replaces the status and data of each reply to `op`, or loses it. `then` runs as it leaves."""

    def replace(op, body, then=lambda: None):
        def tamper(request, reply):
            if request[6:8] != op.to_bytes(2):
                return reply
            then()
            return b"" if body is None else encode(Frame(request[1], 0, op, bytes.fromhex(body)))

        compro.simulator.tamper = tamper

    return replace
