"""No probe changes a reader of another make, and no reader's answer passes for another's.

Simulators are fed directly, so each hears every probe clearly, whatever the speeds.
"""

from collections import deque
from contextlib import suppress
from functools import cache
from itertools import product

import pytest

from drivers import probing
from drivers.errors import RfidError
from drivers.link import Link
from drivers.ports import Port
from drivers.reader import Reader
from drivers.registry import driver_names, load_plugin, make_settings
from drivers.simulation.field import Field
from drivers.simulation.wallet import make_card

VARIANTS = [(name, tuple(variant.items())) for name in driver_names() for variant in load_plugin(name).variants]
PROBES = list(dict.fromkeys((each.driver, tuple(each.variant.items())) for each in probing.plan("wire")))
each_reader = pytest.mark.parametrize(("name", "variant"), VARIANTS, ids=str)
# What a simulator keeps about the line, and not about the reader or its cards.
NO_STATE = {"requests", "deframer", "busy_for", "_lock"}

# A FirmSYS reader that is streaming takes any byte 04 for "stop". Nothing stored changes, and a gateway starts the
# stream again when it connects. docs/command-line.md says so.
KNOWN_COLLISIONS = {"firmsys": {".streaming"}}


class Wire(Port):
    def __init__(self, simulator=None):
        self.simulator, self.sent, self.waiting = simulator, [], b""

    def read(self, timeout, waker=None):
        if self.simulator and timeout and not self.waiting:
            self.waiting = self.simulator.receive(b"") + self.simulator.report()
        data, self.waiting = self.waiting, b""
        return data

    def write(self, data):
        self.sent.append(data)
        self.waiting += self.simulator.receive(data) if self.simulator else b""

    def set_baud(self, baud):
        pass

    def close(self):
        pass


def settings_of(name, variant, **more):
    return make_settings(name, "wire", **dict(variant), **more).model_copy(update={"timeout": 0.01})


def simulator_with_cards(name, variant):
    kind = load_plugin(name).load_simulator()
    return kind(Field(*map(make_card, kind.sees)), settings_of(name, variant))


def start_stream(simulator, name, variant):
    settings = settings_of(name, variant, mode="auto")
    Reader(Link("wire", Wire(simulator), settings.baud), settings).listen(0)


def identify(name, variant, wire):
    with suppress(RfidError):
        return load_plugin(name).driver(Link("wire", wire, 115200), settings_of(name, variant)).identify()


@cache
def probe_bytes(name, variant):
    """What a probe sends where nobody answers, and where its own reader does."""
    wires = Wire(), Wire(simulator_with_cards(name, variant))
    for wire in wires:
        identify(name, variant, wire)
    return [b"".join(wire.sent) for wire in wires]


def foreign_traffic(name):
    """Each probe alone, every two together, and the whole search: at all speeds, and at each one."""
    probes = {data for other, variant in PROBES if other != name for data in probe_bytes(other, variant) if data}
    plan = [each for each in probing.plan("wire") if each.driver != name]
    searches = [plan, *([each for each in plan if each.baud == baud] for baud in {each.baud for each in plan})]
    return [
        *([data] for data in probes),
        *map(list, product(probes, repeat=2)),
        *([probe_bytes(each.driver, tuple(each.variant.items()))[0] for each in search] * 2 for search in searches),
    ]


def state_of(thing, path="", seen=None):
    """Every value that can be reached from a simulator, by its path."""
    seen = set() if seen is None else seen
    if isinstance(thing, int | float | str | bytes | bytearray | set | frozenset | None):
        return {path: repr(thing)}
    if callable(thing) or id(thing) in seen:
        return {}
    seen.add(id(thing))
    if isinstance(thing, dict):
        parts = [part for item in thing.items() for part in item]
        members = enumerate(parts)
    else:
        members = enumerate(thing) if isinstance(thing, list | tuple | deque) else vars(thing).items()
    return {
        key: value
        for name, member in members
        if name not in NO_STATE
        for key, value in state_of(member, f"{path}.{name}", seen).items()
    }


def changes_after(simulator, writes):
    before = state_of(simulator)
    for data in writes:
        simulator.receive(data)
        simulator.receive(b"")
    return {path for path, _ in before.items() ^ state_of(simulator).items()}


def collisions(name, variant, streaming):
    found = {}
    for writes in foreign_traffic(name):
        # With the pause that follows each probe, and run together as if the reader never gave up on a frame.
        for pieces in (writes, [b"".join(writes)]):
            simulator = simulator_with_cards(name, variant)
            if streaming:
                start_stream(simulator, name, variant)
            for path in changes_after(simulator, pieces):
                found.setdefault(path, [data.hex(" ") for data in pieces])
    return found


@each_reader
def test_no_probe_changes_an_idle_reader(name, variant):
    assert collisions(name, variant, streaming=False) == {}


@pytest.mark.parametrize("name", [name for name in driver_names() if "auto" in load_plugin(name).settings.modes])
def test_no_probe_changes_a_streaming_reader_but_for_the_known_collisions(name):
    found = collisions(name, (), streaming=True)
    assert found.keys() == KNOWN_COLLISIONS.get(name, set()), found


@pytest.mark.parametrize("name", [name for name in driver_names() if "set_baud" in load_plugin(name).commands])
def test_a_real_change_would_be_noticed(name):
    settings, wire = settings_of(name, (), allow="configure"), Wire(simulator_with_cards(name, ()))
    reader = Reader(Link("wire", wire, settings.baud), settings)
    reader.run("set_baud", baud=next(baud for baud in reader.driver.baud_codes if baud != settings.baud))
    assert ".baud" in changes_after(simulator_with_cards(name, ()), wire.sent)


@each_reader
def test_no_other_driver_understands_a_readers_answers_or_stream(name, variant):
    for other, its_variant in PROBES:
        for mode in load_plugin(name).settings.modes if other != name else ():
            simulator = simulator_with_cards(name, variant)
            if mode == "auto":
                start_stream(simulator, name, variant)
            assert identify(other, its_variant, Wire(simulator)) is None, (other, its_variant, mode)


def test_the_search_only_identifies(monkeypatch, simulate):
    for name in driver_names():
        monkeypatch.setattr(load_plugin(name).driver, "connect", lambda _: pytest.fail("connect may change a reader"))
    name = driver_names()[0]
    assert probing.probe([simulate(name).config["port"]])[0].driver == name
