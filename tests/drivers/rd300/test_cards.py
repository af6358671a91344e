import logging
from functools import partial

import pytest

from drivers import RfidError
from drivers.cards import mifare_layout as layout
from drivers.rd300.simulator.cards import CepasCard, ChinaIdCard, CpuCard, File
from drivers.simulation.mifare import FACTORY_TRAILER
from drivers.testing.rig import code_of

KEY, SITE_KEY = "FFFFFFFFFFFF", "A0A1A2A3A4A5"
APP_KEY = "C0C1C2C3C4C5C6C7C8C9CACBCCCDCECF"
FILE = {"app_id": "DF01", "file_id": "0005", "key_number": 2}


def after(rd300, op, action):
    def tamper(request, reply):
        if request[2] == op:
            action()
        return reply

    rd300.simulator.tamper = tamper


def test_status_01_is_a_bad_key_only_if_the_card_is_still_there(rd300, reader):
    rd300.place("mifare")
    with pytest.raises(RfidError) as caught:
        reader.run("mifare_read", block=4, key=SITE_KEY)
    assert (caught.value.code, caught.value.status) == ("auth_failed", 0x01)
    after(rd300, 0x15, rd300.field.clear)
    assert code_of(lambda: reader.run("mifare_read", block=4, key=SITE_KEY)) == "no_tag"


def test_status_01_from_an_iso15693_tag_that_has_left_is_no_tag(rd300, reader):
    rd300.place("icode")
    after(rd300, 0x21, rd300.field.clear)
    assert code_of(lambda: reader.run("iso15693_read", block=0)) == "no_tag"


def test_a_stored_key_opens_its_own_sector_and_stays_out_of_traces(rd300, reader, caplog):
    card = rd300.place("mifare")
    card.blocks[7] = card.blocks[11] = bytes.fromhex(SITE_KEY) + FACTORY_TRAILER[6:]
    caplog.set_level(logging.DEBUG, "drivers.trace")
    reader.run("mifare_store_key", sector=1, key=SITE_KEY)
    assert reader.run("mifare_write", block=4, data="11" * 16)["verified"]
    assert code_of(lambda: reader.run("mifare_read", block=8)) == "auth_failed"
    assert "02 09 12 **" in caplog.text
    assert "A0 A1" not in caplog.text


def test_values_are_not_changed_by_reading_and_writing(reader):
    for name in ("mifare_value_increment", "mifare_value_decrement"):
        with pytest.raises(RfidError, match="could lose or repeat a debit") as caught:
            reader.run(name, block=5, amount=1)
        assert caught.value.code == "unsupported"


@pytest.mark.parametrize(("swap_after", "code"), [(0x15, "wrong_tag"), (0x16, "outcome_unknown")])
def test_a_write_does_not_go_on_to_another_card(rd300, reader, swap_after, code):
    card, other = rd300.place("mifare"), rd300.place("mifare4k")
    after(rd300, swap_after, lambda: rd300.field.remove(card))
    assert code_of(lambda: reader.run("mifare_write", block=4, key=KEY, data="11" * 32)) == code
    assert not any(other.blocks[4] + other.blocks[5])


def test_data_from_another_card_is_not_passed_off_as_this_ones(rd300, reader):
    card, _ = rd300.place("mifare"), rd300.place("mifare4k")
    after(rd300, 0x15, lambda: rd300.field.remove(card))
    assert code_of(lambda: reader.run("mifare_read", block=4, count=2, key=KEY)) == "wrong_tag"


def test_firmware_that_knows_no_large_sectors_bricks_none(rd300, reader):
    card = rd300.place("mifare4k")
    handlers = rd300.simulator.handlers

    def as_four_block_sectors(handler, data):
        block = 4 * data[1] + data[2]
        return handler(bytes([data[0], layout.sector_of(block), layout.index_in_sector(block)]) + data[3:])

    handlers.update({op: partial(as_four_block_sectors, handlers[op]) for op in (0x15, 0x16)})
    assert code_of(lambda: reader.run("mifare_write", block=155, data="11" * 16)) == "unsupported"
    assert card.blocks[143] == FACTORY_TRAILER


@pytest.mark.parametrize("uid", ["160FF47F", "04A1B2C3D4E580"])
def test_the_ntag_commands_keep_off_a_classic_even_if_the_reader_would_oblige(rd300, reader, sent, uid):
    card = rd300.place("mifare", uid)
    rd300.simulator.handlers[0x13] = lambda data: card.blocks[data[2]]
    assert code_of(lambda: reader.run("ntag_write", page=7, data="11223344")) == "tag_error"
    assert code_of(lambda: reader.run("ntag_read", page=7)) == "tag_error"
    assert not [request for request in sent() if request.startswith("02 14 14")]


@pytest.mark.parametrize("page", [8, 39])
def test_a_reader_that_writes_all_sixteen_bytes_changes_one_page(rd300, reader, page):
    card = rd300.place("ntag")
    card.pages[9:12] = [b"keep", b"this", b"data"]
    expected = [*card.pages[:page], b"\x11" * 4, *card.pages[page + 1 :]]

    def write_four_pages(data):
        card.pages[data[2] : data[2] + 4] = [data[at : at + 4] for at in range(3, 19, 4)]
        return data[3:]

    rd300.simulator.handlers[0x14] = write_four_pages
    reader.run("ntag_write", page=page, data="11111111")
    assert card.pages == expected


def test_the_readers_own_search_is_held_off_during_steps(rd300, reader, sent):
    rd300.place("ntag")
    steps = [
        {"command": "iso14443a_request"},
        *({"command": f"iso14443a_{step}", "level": n} for n in (1, 2) for step in ("anticollision", "select")),
        {"command": "iso14443a_transfer", "data": "3003", "uid": "04A1B2C3D4E580"},
    ]
    sent()
    results = reader.run("sequence", steps=steps)["results"]
    assert (results[1], results[3]) == ({"uid": "8804A1B2"}, {"uid": "C3D4E580"})
    assert results[5]["data"].startswith("E1101200")
    assert sent()[:2] == ["02 02 02 11", "02 01 30"]
    reader.scan()
    assert sent()[0] == "02 02 02 12"


def test_transparent_frames_reach_each_kind_of_card(rd300, reader):
    short = CpuCard(bytes.fromhex("160FF47F"), {})
    rd300.field.place(short)
    type_b, icode = rd300.place("type_b"), rd300.place("icode")
    icode.blocks[1] = b"\xca\xfe\0\0"
    assert reader.run("iso14443a_transfer", uid=short.uid_hex, data="E050") == {"data": "067577810280"}
    assert reader.run("iso15693_transfer", data="022001") == {"data": "00CAFE0000"}
    assert reader.run("iso14443b_transfer", uid=type_b.uid_hex, data="02 0084000002") == {"data": "02C0C19000"}
    assert code_of(lambda: reader.run("iso14443b_transfer", uid="01020304", data="C2")) == "wrong_tag"
    assert code_of(lambda: reader.run("apdu", data="00A40000")) == "tag_error"
    assert code_of(lambda: reader.run("apdu", data="00A40000", protocol="iso14443b")) == "unsupported"


def test_identity_and_payment_cards(rd300, reader):
    assert code_of(lambda: reader.run("china_guid_read")) == "no_tag"
    rd300.field.place(ChinaIdCard(bytes(4)))
    assert reader.run("china_guid_read") == {"uid": "00000000", "data": "3102A4C7190B5E66"}
    assert code_of(lambda: reader.run("cepas_read")) == "tag_error"
    rd300.field.clear()
    rd300.field.place(CepasCard(b"\1\2\3\4"))
    assert reader.run("cepas_read", uid="01020304")["can"] == "1111222233334444"
    assert code_of(lambda: reader.run("cepas_read", uid="01020305")) == "wrong_tag"


def test_cpu_card_files_and_sid(rd300, reader, answer):
    file = File({2: bytes.fromhex(APP_KEY)}, sid_keys=b"\x11" * 8 + b"\x22" * 8)
    rd300.field.place(CpuCard(bytes.fromhex("160FF47F"), {b"\xdf\x01\0\x05": file}))
    data = bytes(range(32)).hex().upper()
    write = partial(reader.run, "cpu_file_write", **FILE, data=data)
    assert code_of(write) == code_of(lambda: reader.run("cpu_sid_read")) == "auth_failed"
    assert code_of(lambda: write(key=APP_KEY, uid="01020304")) == "wrong_tag"
    assert not any(file.data)
    assert write(key=APP_KEY)["verified"]
    reader.run("cpu_store_sid_keys", **FILE, key=APP_KEY, sid_key="11" * 8, sid_key_2="22" * 8)
    assert reader.run("cpu_file_read", **FILE)["data"] == data
    assert reader.run("cpu_sid_read") == {"uid": "160FF47F", "sid": data[:16]}
    answer(0x48, "02 06 48 00 CE 86 AE 67")
    assert code_of(write) == "outcome_unknown"


def test_tag_data_is_kept_or_given_once(rd300, reader):
    rd300.place("mifare")
    assert code_of(lambda: reader.run("read_tag_data", uid="01020304")) == "wrong_tag"
    assert reader.run("read_tag_data") == reader.run("read_tag_data", keep=False)
    assert code_of(lambda: reader.run("read_tag_data")) == "no_tag"


@pytest.mark.parametrize(
    ("kind", "name", "memory", "index", "place"),
    [
        ("mifare", "mifare", "blocks", 6, {"sector": 1, "sector_block": 2}),
        ("ntag", "ntag", "pages", 6, {"page": 6}),
        ("icode", "iso15693", "blocks", 6, {"block": 6}),
    ],
)
def test_chosen_bytes_replace_the_uid_in_tag_data_but_not_in_a_poll(rd300, reader, kind, name, memory, index, place):
    card = rd300.place(kind)
    getattr(card, memory)[index] = b"\1\2\3\4".ljust(16 if kind == "mifare" else 4, b"\0")
    reader.run(f"set_{name}_auto_read", **place, start=1, count=2, enabled=True)
    assert reader.run("read_tag_data")["data"] == "0203000000000000"
    assert [tag.uid for tag in reader.scan()] == [card.uid_hex]


def test_a_late_reply_does_not_pass_for_another_block(rd300, connect):
    rd300.place("icode").blocks[0] = b"late"
    reader, held = connect(timeout=0.5), []

    def answer_one_late(request, reply):
        if request[2] == 0x22 and not held:
            held.append(reply)
            return b""
        late, held[:] = b"".join(held), [b""] * len(held)
        return late + reply

    rd300.simulator.tamper = answer_one_late
    assert code_of(lambda: reader.run("raw", data="22 68A3E101000104E0 00 01")) == "outcome_unknown"
    assert reader.run("raw", data="22 68A3E101000104E0 01 01") == {"data": "000400000000"}
