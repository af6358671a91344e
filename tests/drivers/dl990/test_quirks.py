import pytest

from drivers import RfidError
from drivers.cards.mifare_layout import decode_value, encode_value
from drivers.deframer import Deframer
from drivers.dl990.framing import Frame, encode, framing
from drivers.testing.rig import code_of
from tests.support.examples import ALL_LEVELS

KEY = "FFFFFFFFFFFF"


@pytest.fixture
def dl990(simulate):
    return simulate("dl990")


@pytest.fixture
def reader(dl990):
    with dl990.open(allow=ALL_LEVELS) as reader:
        yield reader


def answer(simulated, op, reply):
    simulated.simulator.tamper = lambda request, own: bytes.fromhex(reply) if request[3] == op else own


def test_delimiters_inside_a_frame_are_data():
    frames = Deframer(framing("aabb")).feed(bytes.fromhex("AA 00 05 00 AA BB AA BB 05 BB"))
    assert frames == [Frame(0, 0, b"\xaa\xbb\xaa\xbb")]


@pytest.mark.parametrize("damaged", ["02 00 02 00 80 83 03", "02 00 02 00 80 82 04", "02 00 00 00 03"])
def test_a_damaged_frame_is_dropped(damaged):
    deframer = Deframer(framing("stx"))
    assert deframer.feed(bytes.fromhex(damaged)) + deframer.flush() == []


def test_an_inventory_with_its_last_byte_is_read_too(dl990, reader):
    answer(dl990, 0x10, "02 00 0C 00 01 00 01 4A 80 E9 11 00 00 07 E0 D9 03")
    assert [tag.uid for tag in reader.scan()] == ["E007000011E9804A"]


def test_the_cause_of_a_failure_is_in_its_first_data_byte(dl990, reader):
    dl990.place("mifare")
    with pytest.raises(RfidError) as caught:
        reader.run("mifare_read", block=4, key="00" * 6)
    assert (caught.value.code, caught.value.status) == ("auth_failed", 0x8C)


def test_an_adapters_echo_is_not_taken_for_the_reply(dl990, reader):
    dl990.host.echo = True
    dl990.place("ntag")
    assert [tag.uid for tag in reader.scan()] == ["04A1B2C3D4E580"]


def test_a_late_reply_does_not_pass_for_the_next(dl990, reader):
    dl990.place("mifare")
    held = []

    def answer_one_late(_request, reply):
        held.append(reply)
        return {1: b"", 2: b"".join(held)}.get(len(held), reply)

    dl990.simulator.tamper = answer_one_late
    assert code_of(lambda: reader.scan_for("iso14443a")) == "timeout"
    # The late reply has five bytes, which would pass for a length and a PUPI.
    assert reader.scan_for("iso14443b") == []


def test_a_reply_from_another_station_is_ignored(simulate):
    dl990 = simulate("dl990", address=3)
    with dl990.open() as reader:
        stranger = encode("stx", Frame(4, 0, bytes.fromhex("00 01020304")))
        dl990.simulator.tamper = lambda _, reply: stranger + reply
        assert reader.scan_for("iso14443a") == []


def test_long_reads_are_split_to_stay_within_80_bytes(dl990, reader):
    dl990.place("tag_it")
    assert len(reader.run("iso15693_read", block=0, count=64)["data"]) == 512
    assert [request[6] for request in dl990.simulator.requests if request[3] == 0x11] == [19, 19, 19, 7]


def test_no_card_is_touched_while_two_are_on_the_reader(dl990, reader):
    dl990.place("mifare")
    dl990.place("mifare4k")
    assert code_of(lambda: reader.run("mifare_write", block=4, key=KEY, data="11" * 16)) == "wrong_tag"


def test_a_card_swapped_during_a_write_is_reported(dl990, reader):
    dl990.place("mifare")
    answer(dl990, 0x21, "02 00 05 00 CE 86 AE 67 84 03")
    assert code_of(lambda: reader.run("mifare_write", block=4, key=KEY, data="11" * 16)) == "outcome_unknown"


def test_values_live_in_block_1_with_a_backup_in_block_2(dl990, reader):
    card = dl990.place("mifare")
    reader.run("mifare_value_init", block=5, key=KEY, amount=100)
    reader.run("mifare_value_decrement", block=5, key=KEY, amount=1)
    assert decode_value(card.blocks[6]) == 99
    reader.run("mifare_value_init", block=4, key=KEY, amount=100)
    assert code_of(lambda: reader.run("mifare_value_decrement", block=4, key=KEY, amount=1)) == "unsupported"


@pytest.mark.parametrize("neighbour", [b"somebody's data.", encode_value(7, 6)])
def test_the_backup_never_overwrites_other_data(dl990, reader, neighbour):
    card = dl990.place("mifare")
    card.blocks[6] = neighbour
    assert reader.run("mifare_value_init", block=5, key=KEY, amount=100)["value"] == 100
    assert code_of(lambda: reader.run("mifare_value_decrement", block=5, key=KEY, amount=1)) == "unsupported"
    assert card.blocks[6] == neighbour


def test_an_apdu_follows_wait_extensions_and_chaining(dl990, reader):
    dl990.place("desfire")
    card_says = {"0200b0000004": "f201", "f201": "12aabb", "a3": "03ccdd9000"}

    def script(request, reply):
        said = card_says.get(request[6:-2].hex())
        return encode("stx", Frame(0, 0, bytes.fromhex(said))) if said else reply

    dl990.simulator.tamper = script
    assert reader.run("apdu", data="00B0000004")["data"] == "AABBCCDD9000"


def test_the_driver_follows_a_new_baud_and_address(simulate):
    with simulate("dl990", address=1).open(allow=ALL_LEVELS) as reader:
        reader.run("set_baud", baud=115200)
        reader.run("set_address", address=7)
        assert reader.run("info")["address"] == 7


def test_raw_adds_the_framing_and_takes_it_off(reader):
    assert reader.run("raw", data="86") == {"data": "00" + b"RDM810".hex().upper()}
