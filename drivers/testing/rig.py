"""The fixtures and parameters that the conformance suite runs on."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar, TypeVar, get_args

import pytest

from drivers.errors import RfidError
from drivers.reader import Reader
from drivers.registry import load_plugin
from drivers.settings import Level
from drivers.simulated import SimulatedReader
from drivers.tag import Tag

Connect = Callable[..., Reader]
Test = TypeVar("Test", bound=Callable[..., None])


def only_with(*abilities: str) -> Callable[[Test], Test]:
    """The test applies to drivers that have all of these commands, modes and protocols."""

    def mark(test: Test) -> Test:
        test.__dict__["only_with"] = abilities
        return test

    return mark


def code_of(action: Callable[[], object]) -> str:
    with pytest.raises(RfidError) as caught:
        action()
    return caught.value.code


def sightings(reader: Reader, until: Callable[[list[Tag]], object], timeout: float = 10) -> list[Tag]:
    """Scan or listen, as the reader's mode has it, until the tags seen so far satisfy `until`."""
    tags: list[Tag] = []
    deadline = time.monotonic() + timeout
    while not until(tags):
        assert time.monotonic() < deadline, f"saw only {tags}"
        tags += reader.listen(0.1) if reader.streams else reader.scan()
    return tags


class Rig:
    driver: ClassVar[str]

    def __init_subclass__(cls) -> None:
        # What a driver can't do is left out rather than skipped, so that a skip always means a gap.
        if hasattr(cls, "driver"):
            plugin = load_plugin(cls.driver)
            abilities = {*plugin.commands, *plugin.settings.modes, *plugin.settings.can_scan}
            for name in dir(cls):
                if not set(getattr(getattr(cls, name), "only_with", ())) <= abilities:
                    setattr(cls, name, None)

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        plugin = load_plugin(self.driver)
        choices: dict[str, tuple[Any, ...]] = {
            "variant": plugin.variants,
            "mode": plugin.settings.modes,
            "kind": plugin.load_simulator().sees,
        }
        for name, values in choices.items():
            if name in metafunc.fixturenames:
                metafunc.parametrize(name, values, ids=lambda value: "-".join(map(str, _words(value))))

    @pytest.fixture
    def simulated(self, tmp_path: Path, variant: dict[str, Any]) -> Iterator[SimulatedReader]:
        with SimulatedReader(self.driver, tmp_path / "reader", **variant) as simulated:
            yield simulated

    @pytest.fixture
    def connect(self, simulated: SimulatedReader) -> Iterator[Connect]:
        """Opens the simulated reader with every level allowed, unless the arguments say otherwise."""
        with ExitStack() as stack:
            # A long timeout, so that a busy test machine isn't taken for a silent reader.
            defaults = {"allow": get_args(Level), "timeout": 2}
            yield lambda **settings: stack.enter_context(simulated.open(**{**defaults, **settings}))

    @pytest.fixture
    def reader(self, connect: Connect) -> Reader:
        return connect()


def _words(value: Any) -> list[Any]:
    return (list(value.values()) or ["default"]) if isinstance(value, dict) else [value]
