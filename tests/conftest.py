from contextlib import ExitStack
from itertools import count

import pytest

from drivers.simulated import SimulatedReader

pytest.register_assert_rewrite("tests.support")


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def simulate(tmp_path, cleanup):
    """Plugs in a simulated reader: `simulate("dl990", framing="aabb")`."""
    numbers = count()
    return lambda driver, **settings: cleanup.enter_context(
        SimulatedReader(driver, tmp_path / f"port{next(numbers)}", **settings)
    )
