"""No spelling of a write gets past its level."""

from itertools import product

import pytest

from drivers.cards.mifare import MifareWrite
from drivers.cards.mifare_layout import access_bits_agree, encode_value
from drivers.commands.declaration import CardArgs
from drivers.errors import RfidError
from drivers.registry import command_catalogue, driver_names, gatekeeper, load_plugin, make_settings
from drivers.simulation.ntag import Ntag
from drivers.testing.rig import code_of
from tests.support.examples import ALL_LEVELS

KEY, UID = "FF" * 6, "160FF47F"
TRAILER = KEY + "FF078069" + KEY
COMMANDS = [(command, drivers[0]) for command, drivers in command_catalogue()]
BLOCK_WRITES = [(command.name, driver) for command, driver in COMMANDS if issubclass(command.args, MifareWrite)]


def refusal(driver, allow, name, arguments):
    """The error code, which must be the same for the command by itself and as a step of a sequence."""
    prepare = gatekeeper(make_settings(driver, "unused", allow=allow), {}).prepare
    alone = code_of(lambda: prepare(name, arguments))
    assert code_of(lambda: prepare("sequence", {"steps": [{"command": name, **arguments}]})) == alone
    return alone


def without(level):
    return [each for each in ALL_LEVELS if each != level]


def test_every_command_needs_its_level():
    for command, driver in COMMANDS:
        assert refusal(driver, without(command.level), command.name, {}) == "forbidden", command.name


def test_a_name_means_one_command_on_every_driver():
    for (command, _), driver in product(COMMANDS, driver_names()):
        assert load_plugin(driver).commands.get(command.name, command) is command


def test_nothing_that_changes_a_card_is_retried():
    for command, _ in COMMANDS:
        if command.level in ("write", "irreversible", "raw") and command.name != "iso15693_stay_quiet":
            assert not command.repeatable, command.name


def test_every_mifare_block_write_has_the_guards():
    spellings = {c.name for c, _ in COMMANDS if c.name.startswith("mifare") and "data" in c.args.model_fields}
    assert spellings == {name for name, _ in BLOCK_WRITES} >= {"mifare_write", "mifare_quick_write"}


@pytest.mark.parametrize(("name", "driver"), BLOCK_WRITES)
@pytest.mark.parametrize(("block", "data"), [(0, "00" * 16), (7, TRAILER), (6, "00" * 16 + TRAILER), (143, TRAILER)])
def test_block_0_and_trailers_are_irreversible_and_need_a_uid(name, driver, block, data):
    write = {"block": block, "key": KEY, "data": data}
    assert refusal(driver, without("irreversible"), name, {**write, "uid": UID}) == "forbidden"
    assert refusal(driver, ALL_LEVELS, name, write) == "invalid_request"


@pytest.mark.parametrize(("name", "driver"), BLOCK_WRITES)
def test_inconsistent_access_bits_are_refused_at_any_level(name, driver):
    write = {"block": 6, "key": KEY, "uid": UID, "data": "00" * 16 + KEY + "FF078169" + KEY}
    assert refusal(driver, ALL_LEVELS, name, write) == "invalid_request"


@pytest.mark.parametrize("bits", ["FF0780", "7F0788", "787788", "08778F"])
def test_published_access_bits_agree_and_no_single_flip_of_them_does(bits):
    assert access_bits_agree(bytes(6) + bytes.fromhex(bits))
    assert not any(access_bits_agree(bytes(6) + (int(bits, 16) ^ 1 << bit).to_bytes(3)) for bit in range(24))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("mifare_value_init", {"block": 7, "amount": 1}),
        ("mifare_value_init", {"block": 0, "amount": 1}),
        ("mifare_value_copy", {"block": 5, "to": 7}),
        ("mifare_value_copy", {"block": 5, "to": 9}),
        ("mifare_value_decrement", {"block": 5, "amount": -1}),
        ("mifare_value_decrement", {"block": 5, "amount": True}),
        ("mifare_value_decrement", {"block": 5, "amount": 1.5}),
    ],
)
def test_value_commands_refuse_what_would_do_harm(name, arguments):
    assert refusal("dl990", ALL_LEVELS, name, {"key": KEY, **arguments}) == "invalid_request"


def test_irreversible_card_commands_need_a_uid():
    samples = {"block": 1, "bank": "user", "password": "01020304"}
    for command, driver in COMMANDS:
        if command.level == "irreversible" and issubclass(command.args, CardArgs):
            arguments = {name: value for name, value in samples.items() if name in command.args.model_fields}
            with pytest.raises(RfidError, match="needs the card's `uid`"):
                gatekeeper(make_settings(driver, "unused", allow=ALL_LEVELS), {}).prepare(command.name, arguments)


def test_a_sequence_is_checked_whole_before_it_runs_and_says_where_it_stopped(simulate):
    dl990 = simulate("dl990")
    card = dl990.place("mifare")
    write = {"command": "mifare_write", "block": 4, "key": KEY, "data": "11" * 16}
    with dl990.open(allow=["read", "write"]) as reader:
        assert code_of(lambda: reader.run("sequence", steps=[write, {"command": "raw", "data": "86"}])) == "forbidden"
        assert not any(card.blocks[4])
        with pytest.raises(RfidError) as caught:
            reader.run("sequence", steps=[write, {"command": "iso15693_info"}, {**write, "block": 5}])
    assert caught.value.details == {"step": 1, "results": [{"uid": UID, "written": 1, "verified": True}]}
    # Or `wait` would run the write again.
    assert not caught.value.untouched
    assert not any(card.blocks[5])


def test_a_container_that_claims_a_bigger_chip_opens_no_lock_page(simulate):
    dl990 = simulate("dl990")
    card = dl990.place("ntag")
    card.pages[3] = bytes.fromhex("E1103E00")
    with dl990.open(allow=["write"], timeout=2) as reader:
        assert code_of(lambda: reader.run("ntag_write", page=40, data="FFFFFFFF")) == "forbidden"
        dl990.field.clear()
        dl990.field.place(Ntag(card.uid, "215"))
        assert reader.run("ntag_write", page=40, data="FFFFFFFF")["verified"]


def test_a_write_that_does_not_stick_is_reported(simulate):
    dl990 = simulate("dl990")
    card = dl990.place("icode")

    def forget(_request, reply):
        card.blocks[1] = bytes(4)
        return reply

    dl990.simulator.tamper = forget
    with dl990.open(allow=["write"], timeout=2) as reader, pytest.raises(RfidError, match="holds other data") as caught:
        reader.run("iso15693_write", block=0, data="11" * 12)
    assert caught.value.details == {"written": 1}


def test_passwords_are_never_read_from_a_uhf_tag(simulate):
    compro = simulate("compro")
    compro.place("uhf")
    with compro.open(allow=ALL_LEVELS) as reader:
        assert code_of(lambda: reader.run("uhf_read", bank="reserved", count=4)) == "forbidden"


def test_a_container_that_claims_an_ntag213_opens_no_lock_page_of_an_ntag212(simulate):
    dl990 = simulate("dl990")
    card = dl990.place("ntag")
    # An NTAG212 has 41 pages, and its dynamic lock bytes in page 36.
    del card.pages[4:8]
    with dl990.open(allow=["write"], timeout=2) as reader:
        assert code_of(lambda: reader.run("ntag_write", page=36, data="FFFFFFFF")) == "forbidden"


@pytest.mark.parametrize("page", range(4))
def test_the_first_pages_of_an_ntag_are_irreversible(page):
    write = {"page": page, "data": "FFFFFFFF", "uid": UID}
    assert refusal("dl990", without("irreversible"), "ntag_write", write) == "forbidden"


def test_a_sequence_with_a_change_in_it_is_not_retried():
    prepare = gatekeeper(make_settings("dl990", "unused", allow=ALL_LEVELS), {}).prepare
    debit = {"command": "mifare_value_decrement", "block": 5, "key": KEY, "amount": 1}
    assert prepare("sequence", {"steps": [{"command": "beep"}]}).repeatable
    assert not prepare("sequence", {"steps": [{"command": "beep"}, debit]}).repeatable


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("mifare_value_init", {"block": 4, "amount": 7}), ("mifare_value_copy", {"block": 6, "to": 4})],
)
def test_a_value_that_was_stored_as_the_card_left_is_not_reported_as_no_tag(simulate, name, arguments):
    dl990 = simulate("dl990")
    card = dl990.place("mifare")
    card.blocks[6] = encode_value(7, 6)

    def pull_the_card(_request, reply):
        if not any(card.blocks[4]):
            return reply
        dl990.field.clear()
        return bytes.fromhex("02 00 02 01 83 80 03")

    dl990.simulator.tamper = pull_the_card
    with dl990.open(allow=["write"], timeout=2) as reader:
        assert code_of(lambda: reader.run(name, key=KEY, **arguments)) == "outcome_unknown"


def test_a_sequence_moves_a_reader_only_once():
    keeper = gatekeeper(make_settings("dl990", "unused", allow=ALL_LEVELS), {})
    steps = [{"command": "set_address", "address": address} for address in (2, 3)]
    assert keeper.prepare("sequence", {"steps": steps[:1]}).args.moves_reader_to() == {"address": 2}
    assert code_of(lambda: keeper.prepare("sequence", {"steps": steps})) == "invalid_request"
