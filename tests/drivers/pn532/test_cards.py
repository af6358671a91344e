"""What the conformance suite leaves out: passwords, transfers, type B, FeliCa, and failures at the worst moment."""

from functools import partial

import pytest

from drivers import RfidError
from drivers.cards.mifare_layout import decode_value, encode_value
from drivers.pn532.framing import encode
from drivers.testing.rig import code_of

KEY = "FFFFFFFFFFFF"


@pytest.fixture
def answer(pn532):
    """Replaces the reply to requests whose body starts with some bytes, and may pull the card away."""

    def replace(replies, pull=False):
        def tamper(request, own):
            for start, reply in replies.items():
                if request[5:].startswith(bytes.fromhex(start)):
                    if pull:
                        pn532.field.clear()
                    return encode(bytes.fromhex(reply)) if reply else b""
            return own

        pn532.simulator.tamper = tamper

    return replace


@pytest.fixture
def purse(pn532):
    card = pn532.place("mifare")
    card.blocks[5] = encode_value(100, 5)
    return card


def debit(reader):
    return reader.run("mifare_value_decrement", block=5, key=KEY, amount=30)


def test_a_debit_whose_acknowledgement_is_damaged_is_read_back(purse, reader, answer):
    answer({"D4 40 01 B0": "D5 41 02"})
    assert debit(reader) == {"uid": purse.uid_hex, "value": 70, "verified": True}


def test_a_card_that_leaves_during_the_transfer_leaves_the_outcome_open(purse, reader, answer):
    answer({"D4 40 01 B0": "D5 41 01"}, pull=True)
    assert code_of(lambda: debit(reader)) == "outcome_unknown"


def test_a_reply_lost_before_the_transfer_takes_no_money(purse, connect, answer):
    answer({"D4 40 01 C0": ""})
    assert code_of(lambda: debit(connect(timeout=1))) == "timeout"
    assert decode_value(purse.blocks[5]) == 100


def test_a_card_that_leaves_during_authentication_is_no_wrong_key(purse, reader, answer):
    answer({"D4 40 01 60": "D5 41 14"}, pull=True)
    assert code_of(lambda: reader.run("mifare_read", block=4, key=KEY)) == "no_tag"


def test_a_write_does_not_go_on_to_another_card(pn532, reader, answer):
    first, second = pn532.place("ntag"), pn532.place("ntag", "04000000000001")

    def pull_the_first(_request, reply):
        if first.pages[5] == b"\1\1\1\1":
            pn532.field.remove(first)
        return reply

    pn532.simulator.tamper = pull_the_first
    assert code_of(lambda: reader.run("ntag_write", page=5, data="01" * 8)) == "no_tag"
    assert second.pages[5:7] == [bytes(4)] * 2


def test_uid_picks_one_of_two_cards(pn532, reader, sent):
    bystander, card = pn532.place("mifare"), pn532.place("ntag")
    assert reader.run("ntag_write", uid=card.uid_hex, page=5, data="01020304")["verified"]
    assert "D4 4A 01 00 88 04 A1 B2 C3 D4 E5 80" in sent()
    assert not any(bystander.blocks[5])


def test_an_ntag_password_passes_through(pn532, reader, sent):
    card = pn532.place("ntag")
    card.pages[41], card.pages[43] = b"\4\0\0\4", bytes.fromhex("52840008")
    write = partial(reader.run, "ntag_write", page=4, data="01020304")
    assert code_of(write) == "tag_error"
    assert code_of(lambda: write(password="00000000")) == "auth_failed"
    assert write(password="52840008")["verified"]
    assert "D4 42 1B 52 84 00 08" in sent()


def test_no_apdu_reaches_a_memory_card(purse, reader, sent):
    assert code_of(lambda: reader.run("apdu", data="A004" + "11" * 16)) == "tag_error"
    assert not any(body.startswith("D4 40") for body in sent())


def test_a_response_in_pieces_is_joined(pn532, reader, answer):
    pn532.place("desfire")
    answer({"D4 40 01 00 B0": "D5 41 40 AA BB", "D4 40 01": "D5 41 00 CC 90 00"})
    assert reader.run("apdu", data="00B0000003")["data"] == "AABBCC9000"


def test_a_response_may_need_the_extended_frame(pn532, reader):
    pn532.place("type_b")
    steps = [{"command": "apdu", "protocol": "iso14443b", "data": data} for data in ("00A40000", "00B00000FF")]
    assert reader.run("sequence", steps=steps)["results"][1]["data"] == "00" * 255 + "9000"


@pytest.mark.parametrize("status", [0x01, 0x02, 0x0B])
def test_an_apdu_whose_answer_is_lost_leaves_the_outcome_open(pn532, reader, answer, status):
    card = pn532.place("desfire")
    answer({"D4 40": f"D5 41 {status:02X}"})
    with pytest.raises(RfidError) as caught:
        reader.run("apdu", data="0084000008")
    assert (caught.value.code, caught.value.status) == ("outcome_unknown", status)
    assert len(card.applet.received) == 1


def test_a_transfer_reaches_a_type_a_card_before_its_rats(pn532, connect):
    pn532.place("desfire")
    reader = connect(protocols=["iso14443a", "felica"])
    reader.scan()
    assert reader.run("iso14443a_transfer", data="E050") == {"data": "067577810280"}
    assert reader.run("iso14443a_transfer", data="02 0084000002") == {"data": "02C0C19000"}


def test_a_transfer_may_bring_its_own_crc(pn532, reader):
    pn532.place("ntag")
    with_crc = reader.run("iso14443a_transfer", data="30 00 02 A8", crc=False)["data"]
    assert with_crc[:-4] == reader.run("ntag_read", page=0, count=4)["data"]


def test_a_transfer_to_a_type_b_card(pn532, reader):
    card = pn532.place("type_b")
    assert reader.run("iso14443b_transfer", uid=card.uid_hex, data="0A01 0084000001") == {"data": "0A01C09000"}


@pytest.mark.parametrize("reply", ["D5 4B", "D5 4B 01 01 00 44 00 07 04 41", "D5 4B 01 01 00 04 08 00"])
def test_a_short_listing_is_no_tag(reader, answer, reply):
    answer({"D4 4A": reply})
    assert code_of(reader.scan) == "reader_error"
