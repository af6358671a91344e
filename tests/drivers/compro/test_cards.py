"""13.56 MHz cards, on one antenna and on several."""

import logging
from functools import partial

import pytest

from drivers import RfidError
from drivers.cards.mifare_layout import decode_value, encode_value
from drivers.compro.simulator.type_a import BankCard, SocialSecurityCard
from drivers.testing.rig import code_of

KEY = "FFFFFFFFFFFF"
TRAILER = "A0A1A2A3A4A5 FF078069 B0B1B2B3B4B5"
ACCOUNT = "6200000000000005"


@pytest.fixture
def purse(compro):
    card = compro.place("mifare")
    card.blocks[4] = encode_value(100, 4)
    return card


def swap_for(compro, card):
    def swap():
        compro.field.clear()
        compro.field.place(card)

    return swap


def test_a_sector_is_authenticated_once_by_its_number(compro, reader, sent):
    compro.place("mifare4k")
    reader.run("mifare_read", block=142, count=4, key=KEY)
    assert sent(0x1001) == [f"6020{KEY}", f"6021{KEY}"]


@pytest.mark.parametrize("status", ["26", "2D", "EF"])
def test_a_debit_that_is_reported_as_failed_is_checked_and_not_repeated(reader, purse, answer, sent, status):
    answer(0x1009, status)
    assert reader.run("mifare_value_decrement", block=4, key=KEY, amount=30)["value"] == 70
    assert (len(sent(0x1009)), decode_value(purse.blocks[4])) == (1, 70)


def test_another_card_is_not_asked_how_a_debit_went(compro, reader, answer, sent, purse):
    other = compro.place("mifare", "01020304")
    other.blocks[4] = encode_value(100, 4)
    answer(0x1009, "26", then=swap_for(compro, other))
    assert code_of(lambda: reader.run("mifare_value_decrement", block=4, key=KEY, amount=30)) == "outcome_unknown"
    assert (len(sent(0x1009)), len(sent(0x1001))) == (1, 1)


@pytest.mark.parametrize(("command", "read_back"), [("mifare_write", 0x1002), ("mifare_quick_write", 0x1005)])
def test_a_write_does_not_go_on_with_another_card(compro, reader, answer, command, read_back):
    card, other = compro.place("mifare"), compro.place("mifare", "01020304")
    answer(read_back, "2D", then=swap_for(compro, other))
    assert code_of(lambda: reader.run(command, uid=card.uid_hex, block=4, key=KEY, data="11" * 32)) == "wrong_tag"
    assert not any(other.blocks[5])


def test_only_the_first_quick_request_searches(compro, reader, sent):
    card = compro.place("mifare")
    assert reader.run("mifare_quick_write", block=4, key=KEY, data="11" * 32) == {"written": 2, "verified": True}
    assert [data[-2:] for data in sent(0x1006)] == ["01", "00"]
    assert reader.run("mifare_quick_read", uid=card.uid_hex, block=5, key=KEY)["data"] == "11" * 16
    assert {data[4:6] for data in sent(0x1005)} == {"00"}


def test_the_quick_commands_have_the_guards_of_the_others(compro, connect):
    card = compro.place("mifare")
    before = list(card.blocks)
    write = partial(connect(allow=["read", "write"]).run, "mifare_quick_write", uid=card.uid_hex, key=KEY)
    assert code_of(lambda: write(block=7, data=TRAILER)) == "forbidden"
    assert code_of(lambda: write(block=0, data="00" * 16)) == "forbidden"
    reader = connect()
    write = partial(reader.run, "mifare_quick_write", key=KEY, block=7)
    assert code_of(lambda: write(uid=card.uid_hex, data="00" * 16)) == "invalid_request"
    assert code_of(lambda: write(data=TRAILER)) == "invalid_request"
    assert card.blocks == before
    assert reader.run("mifare_quick_read", block=7, key=KEY)["data"] == "000000000000FF078069000000000000"


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("mifare_authenticate", {"block": 4, "key": KEY}),
        ("mifare_quick_read", {"block": 4, "key": KEY}),
        ("mifare_quick_write", {"block": 4, "key": KEY, "data": "11" * 16}),
        ("cpu_reset", {}),
        ("fm12xx_read", {"count": 1}),
        ("fm12xx_write", {"data": "01"}),
        ("felica_request", {}),
        ("iso15693_custom", {"code": "B2"}),
        ("bank_card_number", {}),
        ("bank_card_read", {}),
        ("social_security_read", {}),
    ],
)
def test_own_commands_honour_uid(compro, reader, command, arguments):
    for kind in ("mifare", "felica", "icode"):
        compro.place(kind)
    assert code_of(lambda: reader.run(command, uid="01020304", **arguments)) == "wrong_tag"


def test_an_ntag_takes_its_password(compro, reader):
    card = compro.place("ntag")
    card.pages[41], card.pages[43] = b"\x04\x00\x00\x04", b"\1\2\3\4"
    write = partial(reader.run, "ntag_write", page=4, data="CAFEF00D")
    assert code_of(write) == "tag_error"
    assert code_of(lambda: write(password="00000000")) == "auth_failed"
    assert write(password="01020304")["verified"]


def test_fm12xx_transfers_are_split(compro, reader):
    card, data = compro.place("desfire"), bytes(range(200))
    assert reader.run("fm12xx_write", offset=10, data=data.hex())["written"] == 200
    assert card.applet.file[10:210] == data
    assert reader.run("fm12xx_read", offset=10, count=200)["data"] == data.hex().upper()


def test_fm12xx_write_does_not_reach_a_memory_card(compro, reader, sent):
    compro.place("mifare")
    assert code_of(lambda: reader.run("fm12xx_write", data="01")) == "tag_error"
    assert sent(0x1081) == []


def test_an_apdu_follows_a_reset_and_gets_its_waiting_time(compro, connect, sent):
    compro.place("desfire")
    steps = [{"command": "cpu_reset"}, {"command": "apdu", "data": "00A40000"}]
    assert connect(apdu_wait=0.5).run("sequence", steps=steps)["results"][1]["data"] == "9000"
    assert (len(sent(0x101E)), sent(0x101F)) == (1, ["323C00A40000"])


def test_records_are_sensitive_and_stay_out_of_traces(compro, connect, caplog):
    compro.field.place(BankCard(b"\1\2\3\4", {"1": ACCOUNT, "2": "300131", "3": "TEST"}))
    compro.simulator.type_a.contact_card = SocialSecurityCard(b"\5\6\7\x08", {"9": "测试", "Z": "unknown item"})
    plain = connect(allow=["read", "write", "configure", "irreversible"])
    for command in ("bank_card_number", "bank_card_read", "social_security_read"):
        assert code_of(partial(plain.run, command)) == "forbidden"
    reader = connect()
    caplog.set_level(logging.DEBUG, "drivers.trace")
    assert reader.run("bank_card_read", uid="01020304") == {
        "account_number": ACCOUNT,
        "expires": "300131",
        "name": "TEST",
    }
    assert reader.run("social_security_read", slot="contact") == {"name": "测试"}
    assert reader.run("bank_card_number", once=True) == {"account_number": ACCOUNT}
    assert code_of(lambda: reader.run("bank_card_number", once=True)) == "no_tag"
    assert "**" in caplog.text
    assert "30 30" not in caplog.text


def test_a_texas_instruments_write_goes_with_its_flags_and_the_uid_in_air_order(compro, reader, sent):
    compro.place("tag_it")
    reader.run("iso15693_write", block=1, data="01020304")
    assert sent(0x1063) == ["6221" + "4A80E911000007E0" + "01" + "01020304"]


def test_tags_carry_their_antenna(compro, connect):
    compro.place("mifare", antenna=3)
    compro.place("icode", antenna=1)
    compro.place("tag_it", antenna=3)
    compro.place("ntag", antenna=2)
    tags = connect(antennas=[1, 3]).scan()
    assert [(tag.uid[:4], tag.antenna) for tag in tags] == [("160F", 3), ("E004", 1), ("E007", 3)]


def test_no_antenna_is_selected_unless_configured(compro, reader, sent):
    compro.place("mifare")
    assert [tag.antenna for tag in reader.scan()] == [None]
    assert sent(0x1090) == []


def test_an_antenna_that_the_model_lacks_is_named(connect):
    with pytest.raises(RfidError, match="antenna 9; check `antennas`"):
        connect(antennas=9)


@pytest.mark.parametrize(
    ("kind", "command", "arguments"),
    [
        ("mifare", "mifare_write", {"block": 4, "key": KEY, "data": "11" * 32}),
        ("mifare", "mifare_quick_write", {"block": 4, "key": KEY, "data": "11" * 32}),
        ("ntag", "ntag_write", {"page": 4, "data": "11" * 8}),
        ("desfire", "apdu", {"data": "00A40000"}),
        ("type_b", "apdu", {"data": "00A40000", "protocol": "iso14443b"}),
        ("type_b", "iso14443b_request", {}),
        ("felica", "felica_request", {}),
        ("icode", "iso15693_write", {"block": 0, "data": "11" * 8}),
        ("icode", "iso15693_custom", {"code": "B2"}),
        ("uhf", "uhf_write", {"bank": "epc", "word": 2, "data": "1122"}),
    ],
)
def test_a_command_finds_its_card_on_any_antenna_and_stays(compro, connect, kind, command, arguments):
    uid = compro.place(kind, antenna=2).uid_hex
    result = connect(antennas=[1, 2, 3]).run(command, **arguments)
    assert (result["uid"], result.get("verified", True)) == (uid, True)
    assert compro.simulator.front_end.antenna == 2


def test_among_cards_on_several_antennas_none_is_guessed(compro, connect):
    compro.place("mifare", antenna=1)
    compro.place("mifare", "01020304", antenna=2)
    reader = connect(antennas=[1, 2, 3])
    assert code_of(lambda: reader.run("mifare_write", block=4, key=KEY, data="11" * 16)) == "wrong_tag"
    assert reader.run("mifare_quick_read", uid="01020304", block=0, key=KEY)["data"].startswith("01020304")


def test_a_transfer_goes_to_the_antenna_of_its_tag(compro, connect):
    compro.place("tag_it", antenna=2)
    uid = compro.place("icode", antenna=1).uid_hex
    result = connect(antennas=[1, 2]).run("iso15693_transfer", uid=uid, data="22 B2 04 68A3E101000104E0")
    assert result == {"data": "8D73"}


def test_a_uid_picks_among_cards_on_several_antennas(compro, connect):
    compro.place("mifare", antenna=1)
    wanted = compro.place("mifare4k", antenna=2)
    result = connect(antennas=[1, 2, 3]).run("mifare_read", uid=wanted.uid_hex, block=4, key="FF" * 6)
    assert result["uid"] == wanted.uid_hex
