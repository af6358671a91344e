import pytest

from tests.support.sites import Site


@pytest.fixture
def site(simulate, configure, proxy, mqtt):
    return Site(simulate("firmsys", mode="auto"), configure(proxy), mqtt)
