"""The same card operations, with the same results, on every driver that has them."""

import logging
from functools import partial
from typing import Any

import pytest

from drivers.errors import RfidError
from drivers.reader import Reader
from drivers.simulated import SimulatedReader
from drivers.testing.rig import Connect, Rig, code_of, only_with

FACTORY_KEY = "FFFFFFFFFFFF"
# Key A reads and decrements; key B also writes and increments.
KEY_A, KEY_B = "A0A1A2A3A4A5", "B0B1B2B3B4B5"
PURSE_TRAILER = KEY_A + "08778F69" + KEY_B


def _pattern(length: int) -> str:
    return bytes(number % 251 + 1 for number in range(length)).hex().upper()


def _place(simulated: SimulatedReader, kind: str, uid: str | None = None) -> Any:
    return simulated.place(kind, uid)


class CardConformance(Rig):
    @only_with("mifare_write")
    @pytest.mark.parametrize(("card_kind", "block", "count"), [("mifare", 16, 3), ("mifare4k", 145, 14)])
    def test_mifare_write_then_read(
        self, simulated: SimulatedReader, reader: Reader, card_kind: str, block: int, count: int
    ) -> None:
        card, data = _place(simulated, card_kind), _pattern(16 * count)
        written = reader.run("mifare_write", block=block, key=FACTORY_KEY, data=data)
        assert written == {"uid": card.uid_hex, "written": count, "verified": True}
        assert b"".join(card.blocks[block : block + count]) == bytes.fromhex(data)
        read = reader.run("mifare_read", block=block, key=FACTORY_KEY, count=count)
        assert read == {"uid": card.uid_hex, "data": data}

    @only_with("mifare_read")
    def test_mifare_read_crosses_sectors_and_hides_keys(self, simulated: SimulatedReader, reader: Reader) -> None:
        _place(simulated, "mifare").blocks[8] = b"\x08" * 16
        data = reader.run("mifare_read", block=7, count=2, key=FACTORY_KEY)["data"]
        assert data == "000000000000FF078069000000000000" + "08" * 16

    @only_with("mifare_read")
    def test_mifare_failures_are_told_apart(self, simulated: SimulatedReader, reader: Reader) -> None:
        read = partial(reader.run, "mifare_read", block=4)
        assert code_of(lambda: read(key=FACTORY_KEY)) == "no_tag"
        simulated.place("mifare")
        assert code_of(lambda: read(key=KEY_A)) == "auth_failed"
        assert code_of(lambda: read(key=FACTORY_KEY, uid="01020304")) == "wrong_tag"
        assert read(key=FACTORY_KEY)["data"] == "00" * 16

    @only_with("mifare_write")
    def test_new_keys_and_access_bits_take_effect(self, simulated: SimulatedReader, reader: Reader) -> None:
        card = _place(simulated, "mifare")
        reader.run("mifare_write", uid=card.uid_hex, block=7, key=FACTORY_KEY, data=PURSE_TRAILER)
        write = partial(reader.run, "mifare_write", block=4, data="11" * 16)
        assert code_of(lambda: write(key=KEY_A)) in ("tag_error", "auth_failed")
        assert write(key=KEY_B, key_type="B")["verified"]

    @only_with("mifare_write")
    def test_a_write_that_fails_midway_says_how_far_it_got(self, simulated: SimulatedReader, reader: Reader) -> None:
        card = _place(simulated, "mifare")

        def pull_the_card(_request: bytes, reply: bytes) -> bytes:
            if any(card.blocks[5]):
                simulated.field.clear()
            return reply

        simulated.simulator.tamper = pull_the_card
        with pytest.raises(RfidError) as caught:
            reader.run("mifare_write", block=4, key=FACTORY_KEY, data="11" * 48)
        assert caught.value.details["written"] == 2
        assert not any(card.blocks[6])

    @only_with("mifare_write")
    def test_no_key_shows_in_a_trace(
        self, simulated: SimulatedReader, reader: Reader, caplog: pytest.LogCaptureFixture
    ) -> None:
        card = _place(simulated, "mifare")
        caplog.set_level(logging.DEBUG, "drivers.trace")
        trailer = KEY_A + "FF078069" + KEY_B
        reader.run("mifare_write", uid=card.uid_hex, block=7, key=FACTORY_KEY, data=trailer)
        reader.run("mifare_read", block=7, key=KEY_A)
        assert "**" in caplog.text
        assert not any(part in caplog.text for part in ("A0 A1", "A4 A5", "B0 B1", "B4 B5", "FF FF"))

    @only_with("mifare_value_init")
    def test_value_blocks(self, simulated: SimulatedReader, reader: Reader) -> None:
        card = _place(simulated, "mifare")
        assert reader.run("mifare_value_init", block=5, key=FACTORY_KEY, amount=1234567)["value"] == 1234567
        # The example in NXP's data sheet.
        assert card.blocks[5][:12] == bytes.fromhex("87D61200 7829EDFF 87D61200")
        reader.run("mifare_value_copy", block=5, to=4, key=FACTORY_KEY)
        assert reader.run("mifare_value_read", block=4, key=FACTORY_KEY)["value"] == 1234567
        assert code_of(lambda: reader.run("mifare_value_read", block=8, key=FACTORY_KEY)) == "tag_error"

    @only_with("mifare_value_decrement")
    def test_a_purse_obeys_its_access_bits(self, simulated: SimulatedReader, reader: Reader) -> None:
        card = _place(simulated, "mifare")
        reader.run("mifare_value_init", block=5, key=FACTORY_KEY, amount=100)
        card.blocks[7] = bytes.fromhex(PURSE_TRAILER)
        assert reader.run("mifare_value_decrement", block=5, key=KEY_A, amount=130)["value"] == -30
        increment = partial(reader.run, "mifare_value_increment", block=5, amount=50)
        assert code_of(lambda: increment(key=KEY_A)) in ("tag_error", "auth_failed")
        assert increment(key=KEY_B, key_type="B") == {"uid": card.uid_hex, "value": 20, "verified": True}

    @only_with("mifare_value_decrement")
    def test_a_debit_whose_reply_is_lost_is_sent_once(self, simulated: SimulatedReader, reader: Reader) -> None:
        card = _place(simulated, "mifare")
        reader.run("mifare_value_init", block=5, key=FACTORY_KEY, amount=100)
        before = card.blocks[5]
        simulated.simulator.tamper = lambda _, reply: reply if card.blocks[5] == before else b""
        debit = partial(reader.run, "mifare_value_decrement", block=5, key=FACTORY_KEY, amount=30)
        assert code_of(debit) == "outcome_unknown"
        assert card.blocks[5][0] == 70

    @only_with("ntag_write")
    def test_ntag_write_then_read(self, simulated: SimulatedReader, reader: Reader) -> None:
        card, data = _place(simulated, "ntag"), _pattern(36 * 4)
        assert reader.run("ntag_write", page=4, data=data) == {
            "uid": card.uid_hex,
            "written": 36,
            "verified": True,
        }
        assert b"".join(card.pages[4:40]) == bytes.fromhex(data)
        assert reader.run("ntag_read", page=5, count=6) == {"uid": card.uid_hex, "data": data[8:56]}
        assert code_of(lambda: reader.run("ntag_read", page=200)) == "tag_error"

    @only_with("ntag_write")
    @pytest.mark.parametrize(("page", "pages"), [(2, 1), (3, 1), (39, 2), (41, 1), (43, 1)])
    def test_ntag_lock_and_configuration_pages_are_irreversible(
        self, simulated: SimulatedReader, connect: Connect, page: int, pages: int
    ) -> None:
        card = _place(simulated, "ntag")
        before = list(card.pages)
        reader = connect(allow=["read", "write"])
        write = partial(reader.run, "ntag_write", uid=card.uid_hex, page=page, data="FF" * 4 * pages)
        assert code_of(write) == "forbidden"
        assert card.pages == before

    @only_with("ntag_write")
    def test_a_locked_ntag_page_refuses(self, simulated: SimulatedReader, reader: Reader) -> None:
        card = _place(simulated, "ntag")
        reader.run("ntag_write", uid=card.uid_hex, page=2, data="00001000")
        assert code_of(lambda: reader.run("ntag_write", page=4, data="01020304")) == "tag_error"

    @only_with("iso15693_write")
    @pytest.mark.parametrize("card_kind", ["icode", "tag_it"])
    def test_iso15693_write_then_read(self, simulated: SimulatedReader, reader: Reader, card_kind: str) -> None:
        card, data = _place(simulated, card_kind), _pattern(26 * 4)
        assert reader.run("iso15693_write", block=2, data=data)["verified"]
        assert b"".join(card.blocks[2:28]) == bytes.fromhex(data)
        assert reader.run("iso15693_read", block=2, count=26) == {"uid": card.uid_hex, "data": data}
        assert reader.run("iso15693_info")["blocks"] == len(card.blocks)
        assert code_of(lambda: reader.run("iso15693_read", block=200)) == "tag_error"

    @only_with("iso15693_write")
    def test_iso15693_touches_only_the_named_tag(self, simulated: SimulatedReader, reader: Reader) -> None:
        bystander, card = _place(simulated, "icode"), _place(simulated, "icode", "E004011001A1A008")
        write = partial(reader.run, "iso15693_write", block=0, data="01020304")
        assert code_of(lambda: write(uid="E004010000000001")) == "wrong_tag"
        assert code_of(lambda: write(uid=card.uid_hex, addressed=False)) == "wrong_tag"
        write(uid=card.uid_hex)
        assert (card.blocks[0], bystander.blocks[0]) == (b"\1\2\3\4", bytes(4))

    @only_with("iso15693_lock")
    @pytest.mark.parametrize("addressed", [True, False])
    @pytest.mark.parametrize("card_kind", ["icode", "tag_it"])
    def test_iso15693_locks(self, simulated: SimulatedReader, reader: Reader, card_kind: str, addressed: bool) -> None:
        run = partial(reader.run, uid=simulated.place(card_kind).uid_hex, addressed=addressed)
        run("iso15693_lock", block=1)
        assert run("iso15693_lock_status", block=0, count=3)["locked"] == [False, True, False]
        assert code_of(lambda: run("iso15693_write", block=1, data="01020304")) == "tag_error"
        for name in ("afi", "dsfid"):
            assert run(f"iso15693_write_{name}", data="07")["verified"]
            run(f"iso15693_lock_{name}")
            assert code_of(partial(run, f"iso15693_write_{name}", data="08")) == "tag_error"
            assert run("iso15693_info")[name] == "07"

    @only_with("iso15693_stay_quiet")
    def test_iso15693_states(self, simulated: SimulatedReader, reader: Reader) -> None:
        card = _place(simulated, "icode")
        reader.run("iso15693_select")
        assert card.selected
        reader.run("iso15693_stay_quiet")
        assert reader.scan() == []
        reader.run("iso15693_reset_to_ready", uid=card.uid_hex)
        assert [tag.uid for tag in reader.scan()] == [card.uid_hex]

    @only_with("apdu")
    def test_a_card_stays_active_through_a_sequence(self, simulated: SimulatedReader, reader: Reader) -> None:
        simulated.place("desfire")
        apdus = ["00A40000023F00", "00D6000002CAFE", "00B0000002"]
        results = reader.run("sequence", steps=[{"command": "apdu", "data": data} for data in apdus])["results"]
        assert [result["data"] for result in results] == ["9000", "9000", "CAFE9000"]
        assert reader.run("apdu", data=apdus[2])["data"] == "6A82"

    @only_with("uhf_write")
    def test_uhf_write_then_read(self, simulated: SimulatedReader, reader: Reader) -> None:
        bystander, card = _place(simulated, "uhf", "300833B2DDD9014000000000"), _place(simulated, "uhf")
        data = _pattern(120)
        assert code_of(lambda: reader.run("uhf_write", bank="user", data=data)) == "wrong_tag"
        run = partial(reader.run, uid=card.uid_hex)
        assert run("uhf_write", bank="user", word=2, data=data)["verified"]
        assert run("uhf_read", bank="user", word=2, count=60)["data"] == data
        assert run("uhf_read", bank="tid", count=2)["data"] == "E2806890"
        assert code_of(lambda: run("uhf_read", bank="user", word=64)) == "tag_error"
        assert run("uhf_write", bank="epc", word=2, data="ABCD")["verified"]
        assert card.uid_hex.startswith("ABCD")
        assert not any(bystander.banks["user"])

    @only_with("uhf_kill")
    def test_uhf_lock_and_kill(self, simulated: SimulatedReader, reader: Reader) -> None:
        card = _place(simulated, "uhf")
        run = partial(reader.run, uid=card.uid_hex)
        run("uhf_write", bank="reserved", data="DEADBEEF 0BADF00D")
        run("uhf_lock", bank="user", password="0BADF00D")
        assert code_of(lambda: run("uhf_write", bank="user", data="0102")) in ("tag_error", "auth_failed")
        assert run("uhf_write", bank="user", data="0102", password="0BADF00D")["verified"]
        assert code_of(lambda: run("uhf_kill", password="11111111")) in ("tag_error", "auth_failed")
        run("uhf_kill", password="DEADBEEF")
        assert card.killed
        assert code_of(lambda: run("uhf_read", bank="tid")) == "no_tag"
