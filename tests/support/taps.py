"""Things that people do with tags."""

import time

from drivers.simulation.wallet import make_card
from gateway.mqtt.mail import TRIGGER_LIFE
from tests.support.waiting import wait_until


def sticker(address, *, torn=False):
    """An ISO 15693 tag that holds https://`address`, spelled out by the NFC Forum's URI record type."""
    record = bytes([0xD1, 1, len(address) + 1]) + b"U\x04" + address.encode()
    record = record[:-3] if torn else record
    memory = b"\xe1\x40\x0d\x00" + bytes([3, len(record)]) + record + b"\xfe"
    card = make_card("icode")
    for at in range(0, len(memory), 4):
        card.blocks[at // 4] = memory[at : at + 4].ljust(4, b"\0")
    return card


def tap_and_let_it_age(reader):
    """For a gateway that has no broker, where only its polling shows progress. `depart_after` must be short."""

    def wait_for_polls():
        reader.simulator.requests.clear()
        wait_until(lambda: len(reader.simulator.requests) >= 20, "the reader to be polled")

    card = reader.place("mifare")
    wait_for_polls()
    reader.field.remove(card)
    wait_for_polls()
    # Age is the very thing under test.
    time.sleep(TRIGGER_LIFE)
