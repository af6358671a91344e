"""What every driver must do. Subclass `Conformance` in a test file, and set `driver` to the driver's name."""

import logging
import os
from contextlib import closing
from itertools import pairwise
from typing import Any

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from drivers.deframer import Deframer, Framing
from drivers.errors import PortError, ReplyTimeout
from drivers.link import Link
from drivers.reader import Reader
from drivers.registry import load_plugin
from drivers.simulated import SimulatedReader
from drivers.simulation.field import Card
from drivers.simulation.wallet import make_card
from drivers.tag import ReaderInfo
from drivers.testing.card_conformance import CardConformance
from drivers.testing.rig import Connect, code_of, only_with, sightings

Traffic = tuple[Framing[Any], bytes]

# Seeded and quick, unless RFID2MQTT_FUZZ names a number of examples.
fuzzing = settings(
    max_examples=int(os.environ.get("RFID2MQTT_FUZZ", 100)),
    derandomize="RFID2MQTT_FUZZ" not in os.environ,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


class Conformance(CardConformance):
    def test_identifies_itself(self, reader: Reader) -> None:
        assert reader.info.model
        assert reader.run("info")["model"] == reader.info.model

    def test_a_probe_identifies_it_or_times_out(self, simulated: SimulatedReader, connect: Connect) -> None:
        with connect() as reader:
            # A reader that only talks needs something to talk about.
            self._place_one(simulated, reader)
        known = reader.driver.settings
        simulated.simulator.reboot()

        def probe(timeout: float) -> ReaderInfo:
            with closing(Link.open(known.port, known.baud)) as link:
                return type(reader.driver)(link, known.model_copy(update={"timeout": timeout})).identify()

        assert probe(2).model == reader.info.model
        simulated.host.unplug()
        simulated.host.hung = True
        simulated.host.plug()
        with pytest.raises(ReplyTimeout):
            probe(0.05)

    def test_simulator_has_a_card_for_every_protocol(self) -> None:
        plugin = load_plugin(self.driver)
        seen = {make_card(kind).protocol for kind in plugin.load_simulator().sees}
        assert seen == set(plugin.settings.can_scan) - {"fingerprint", "unknown"}

    def test_every_command_is_documented(self) -> None:
        for command in load_plugin(self.driver).commands.values():
            assert command.summary, command.name
            assert not {"id", "wait", "expires_in", "command"} & set(command.args.model_fields), command.name
            assert command.args.model_json_schema()
            assert command.result.model_json_schema(mode="serialization")

    def test_an_empty_field_has_no_tags(self, connect: Connect) -> None:
        assert connect(protocols=load_plugin(self.driver).settings.can_scan).scan() == []

    def test_a_card_has_its_one_uid(self, simulated: SimulatedReader, connect: Connect, kind: str) -> None:
        card = simulated.place(kind)
        reader = connect(protocols=load_plugin(self.driver).settings.can_scan)
        # Twice: a resting card is seen again, whatever state the first scan left it in.
        for _ in range(2):
            assert {(tag.uid, tag.protocol) for tag in sightings(reader, len)} == {(card.uid_hex, card.protocol)}

    def test_inventory_lists_the_field(self, simulated: SimulatedReader, connect: Connect, mode: str) -> None:
        reader = connect(mode=mode)
        card = self._place_one(simulated, reader)
        sightings(reader, len)
        assert {tag["uid"] for tag in reader.run("inventory")["tags"]} == {card.uid_hex}

    @only_with("auto")
    def test_the_stream_survives_a_command(self, simulated: SimulatedReader, connect: Connect) -> None:
        reader = connect(mode="auto")
        card = self._place_one(simulated, reader)
        assert sightings(reader, len)[0].uid == card.uid_hex
        assert reader.run("info")["model"]
        reader.driver.channel.drain()
        reader.driver.channel.unprompted.clear()
        assert sightings(reader, len)[0].uid == card.uid_hex

    @only_with("auto")
    def test_the_stream_survives_a_reboot(self, simulated: SimulatedReader, connect: Connect) -> None:
        reader = connect(mode="auto")
        assert reader.listen(0) == []
        simulated.host.send(simulated.simulator.reboot())
        card = self._place_one(simulated, reader)
        assert sightings(reader, len)[0].uid == card.uid_hex

    @only_with("auto")
    def test_connects_to_a_reader_that_already_streams(
        self, simulated: SimulatedReader, connect: Connect, mode: str
    ) -> None:
        with connect(mode="auto") as first:
            card = self._place_one(simulated, first)
            sightings(first, len)
        assert sightings(connect(mode=mode), len)[0].uid == card.uid_hex

    def test_noise_is_no_tag(self, simulated: SimulatedReader, connect: Connect, mode: str) -> None:
        reader = connect(mode=mode)
        simulated.host.send(bytes(range(256)) + b"\x02\xaa\xbb\x0c\x00\xff\x02")
        card = self._place_one(simulated, reader)
        assert {tag.uid for tag in sightings(reader, lambda tags: len(tags) >= 2)} == {card.uid_hex}

    @only_with("poll")
    def test_a_silent_reader_times_out_and_recovers(self, simulated: SimulatedReader, reader: Reader) -> None:
        card = self._place_one(simulated, reader)
        simulated.host.hung = True
        assert code_of(lambda: reader.run("info")) == "timeout"
        simulated.host.hung = False
        assert sightings(reader, len)[0].uid == card.uid_hex

    def test_an_unplugged_reader_is_a_port_error(self, simulated: SimulatedReader, connect: Connect, mode: str) -> None:
        reader = connect(mode=mode)
        simulated.host.unplug()
        with pytest.raises(PortError):
            sightings(reader, len)

    @pytest.fixture
    def traffic(
        self, simulated: SimulatedReader, connect: Connect, mode: str, caplog: pytest.LogCaptureFixture
    ) -> Traffic:
        """The driver's framing, and all that the simulator sent while it connected and saw a card."""
        caplog.set_level(logging.DEBUG, "drivers.trace")
        reader = connect(mode=mode)
        self._place_one(simulated, reader)
        sightings(reader, len)
        lines = [record.getMessage().partition(" < ")[2] for record in caplog.records]
        return reader.driver.framing(), bytes.fromhex("".join(line for line in lines if "*" not in line))

    def test_any_split_of_a_stream_gives_the_same_frames(self, traffic: Traffic) -> None:
        framing, sound = traffic

        @fuzzing
        @given(st.lists(st.just(sound) | st.binary(max_size=40), max_size=4).map(b"".join), st.data())
        def check(stream: bytes, data: st.DataObject) -> None:
            cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=20)))
            whole, split = Deframer(framing), Deframer(framing)
            pieces = [stream[start:end] for start, end in pairwise([0, *cuts, len(stream)])]
            frames = [frame for piece in pieces for frame in split.feed(piece)]
            assert frames + split.flush() == whole.feed(stream) + whole.flush()

        check()

    def test_good_frames_are_found_after_any_garbage(self, traffic: Traffic) -> None:
        framing, sound = traffic
        expected = Deframer(framing).feed(sound)
        assert expected
        damaged = st.builds(
            lambda cut, junk: sound[:cut] + junk + sound[cut + 1 :],
            st.integers(0, len(sound)),
            st.binary(max_size=3),
        )

        @fuzzing
        @given(st.lists(st.binary(max_size=600) | damaged, max_size=5))
        def check(garbage: list[bytes]) -> None:
            deframer = Deframer(framing)
            for piece in garbage:
                deframer.feed(piece)
                assert len(deframer.pending) < framing.max_length
            deframer.flush()
            assert deframer.feed(sound) == expected

        check()

    def _place_one(self, simulated: SimulatedReader, reader: Reader) -> Card:
        """A card that the reader looks for; ISO 15693 if it can, which every multi-protocol stream carries."""
        kinds = [kind for kind in simulated.simulator.sees if make_card(kind).protocol in reader.protocols]
        return simulated.place("icode" if "icode" in kinds else kinds[0])
