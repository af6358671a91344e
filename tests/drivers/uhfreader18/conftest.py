from contextlib import ExitStack

import pytest

from tests.support.examples import ALL_LEVELS


@pytest.fixture(params=["18", "288"])
def model(request):
    return request.param


@pytest.fixture
def chafon(simulate, model):
    return simulate("uhfreader18", model=model)


@pytest.fixture
def connect(chafon, cleanup):
    """Closes the last connection first, as a restart would."""
    opened = cleanup.enter_context(ExitStack())

    def connect(**settings):
        opened.close()
        return opened.enter_context(chafon.open(**{"allow": ALL_LEVELS, "timeout": 2, **settings}))

    return connect


@pytest.fixture
def sent(chafon):
    """The data of each request with one of these command codes, in hex."""
    return lambda *ops: [each[3:-2].hex().upper() for each in list(chafon.simulator.requests) if each[2] in ops]


@pytest.fixture
def answer(chafon):
    """Replaces each reply to `op` with these frames."""

    def replace(op, frames):
        chafon.simulator.tamper = lambda request, reply: bytes.fromhex(frames) if request[2] == op else reply

    return replace
