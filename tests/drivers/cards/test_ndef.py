from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import RfidError
from drivers.cards.ndef_records import decode_message
from drivers.errors import TagError
from drivers.registry import driver_names, load_plugin
from drivers.simulation.ntag import Ntag
from drivers.testing.conformance import fuzzing
from drivers.testing.rig import code_of
from tests.support.examples import ALL_LEVELS

# The URI specification's own example, in its block.
NFC_COM = bytes.fromhex("03 0C D1 01 08 55 01 6E 66 63 2E 63 6F 6D FE")
LINK = [{"type": "uri", "uri": "http://www.nfc.com"}]
MIXED = [
    {"type": "uri", "uri": "https://example.org/a%2Fb"},
    {"type": "text", "text": "Grüße", "language": "de"},
    {"type": "mime", "mime_type": "application/json", "data": "7B7D"},
]
UID = bytes.fromhex("04A1B2C3D4E580")
REACHABLE = [
    (driver, kind)
    for driver in driver_names()
    for kind, needs in (("ntag", "ntag_write"), ("icode", "iso15693_write"), ("tag_it", "iso15693_write"))
    if needs in load_plugin(driver).commands
]


@pytest.fixture
def dl990(simulate):
    return simulate("dl990")


@pytest.fixture
def reader(dl990):
    with dl990.open(allow=["read", "write"], timeout=2) as reader:
        yield reader


def store(units, first, data):
    for number, at in enumerate(range(0, len(data), 4), first):
        units[number] = data[at : at + 4].ljust(4, b"\0")


@pytest.mark.parametrize(("driver", "kind"), REACHABLE)
def test_write_then_read_on_every_driver(simulate, driver, kind):
    simulated = simulate(driver)
    card = simulated.place(kind)
    with simulated.open(allow=["read", "write"], timeout=2) as reader:
        assert reader.run("ndef_read") == {"uid": card.uid_hex, "records": []}
        assert reader.run("ndef_write", records=LINK)["verified"]
        assert b"".join(card.pages[4:] if kind == "ntag" else card.blocks[1:]).startswith(NFC_COM)
        reader.run("ndef_write", records=MIXED)
        assert reader.run("ndef_read")["records"] == MIXED


def test_a_blank_iso15693_tag_gets_a_container_of_its_size(dl990, reader):
    card = dl990.place("icode")
    reader.run("ndef_write", records=LINK)
    assert card.blocks[0] == bytes.fromhex("E1400D00")


def test_a_blank_ultralight_is_formatted_only_as_irreversible(dl990):
    card = Ntag(UID, "ultralight")
    dl990.field.place(card)
    with dl990.open(allow=["write"]) as reader:
        assert code_of(lambda: reader.run("ndef_write", uid=card.uid_hex, records=LINK)) == "forbidden"
        assert not any(b"".join(card.pages[3:]))
    with dl990.open(allow=ALL_LEVELS) as reader:
        reader.run("ndef_write", uid=card.uid_hex, records=LINK)
    assert b"".join(card.pages[3:]).startswith(bytes.fromhex("E1100600") + NFC_COM)


def test_a_message_may_fill_the_tag_but_never_reaches_its_lock_pages(dl990, reader):
    card = dl990.place("ntag")
    tail = card.pages[40:]
    fills = [{"type": "text", "text": "x" * 135, "language": "en"}]
    reader.run("ndef_write", records=fills)
    for container in ("E1101200", "E1103E00"):
        card.pages[3] = bytes.fromhex(container)
        with pytest.raises(RfidError, match="needs 145 bytes"):
            reader.run("ndef_write", records=[{"type": "text", "text": "x" * 136}])
    assert reader.run("ndef_read")["records"] == fills
    assert card.pages[40:] == tail


def test_a_container_that_counts_itself_is_limited_to_the_tag(dl990, reader):
    dl990.place("icode").blocks[0] = bytes.fromhex("E1400E01")
    with pytest.raises(RfidError, match="the tag has 108"):
        reader.run("ndef_write", records=[{"type": "text", "text": "x" * 100}])


@pytest.mark.parametrize(("kind", "container"), [("ntag", "E110120F"), ("icode", "E1430D00"), ("icode", "01020304")])
def test_read_only_and_foreign_tags_are_left_alone(dl990, reader, kind, container):
    card = dl990.place(kind)
    units = card.pages if kind == "ntag" else card.blocks
    units[3 if kind == "ntag" else 0] = bytes.fromhex(container)
    before = list(units)
    assert code_of(lambda: reader.run("ndef_write", records=LINK)) == "tag_error"
    assert units == before


def test_a_write_never_guesses_between_two_kinds_of_tag(dl990, reader):
    dl990.place("ntag")
    dl990.place("icode")
    assert code_of(lambda: reader.run("ndef_write", records=LINK)) == "wrong_tag"


# Nothing, the lock block that an NTAG213 has from the factory, and padding that parts type from length.
@pytest.mark.parametrize("before", ["", "01 03 A0 0C 34", "00 00 00"])
@pytest.mark.parametrize("text", ["short", "long" * 70], ids=["short", "long"])
def test_a_tag_pulled_away_at_any_moment_is_never_torn(dl990, reader, before, text):
    new = [{"type": "text", "text": text, "language": "en"}]
    card, states = Ntag(UID, "215"), []
    store(card.pages, 4, bytes.fromhex(before) + NFC_COM)
    dl990.field.place(card)
    dl990.simulator.tamper = lambda _, reply: states.append(tuple(card.pages)) or reply
    reader.run("ndef_write", records=new)
    dl990.simulator.tamper = lambda _, reply: reply
    seen = []
    for pages in dict.fromkeys(states):
        card.pages = list(pages)
        seen.append(reader.run("ndef_read")["records"])
    assert seen == [LINK, *[[]] * (len(seen) - 2), new]
    assert b"".join(card.pages[4:]).startswith(bytes.fromhex(before) + b"\x03")


def test_a_write_that_is_cut_short_says_how_far_it_got(dl990, reader):
    dl990.place("ntag")
    writes = count(1)

    def pull(request, reply):
        if request[6:7] == b"\xa2" and next(writes) == 2:
            dl990.field.clear()
        return reply

    dl990.simulator.tamper = pull
    with pytest.raises(RfidError) as caught:
        reader.run("ndef_write", records=MIXED)
    assert (caught.value.code, caught.value.details, caught.value.untouched) == ("no_tag", {"written": 2}, False)


@pytest.mark.parametrize("block", ["03 FF FF FF", "03 05 D1 01 08 55 01 FE", "03 05 D1 01 01 55 FF"])
def test_a_malformed_message_is_a_tag_error(dl990, reader, block):
    store(dl990.place("ntag").pages, 4, bytes.fromhex(block))
    assert code_of(lambda: reader.run("ndef_read")) == "tag_error"


@fuzzing
@given(st.integers(0xD0, 0xD7), st.sampled_from([b"T", b"U", b"a/b", b"\xff"]), st.binary(max_size=12))
def test_any_record_decodes_to_json_or_is_a_tag_error(header, kind, payload):
    try:
        records = decode_message(bytes([header, len(kind), len(payload)]) + kind + payload)
    except TagError:
        return
    assert all(record.model_dump_json() for record in records)
