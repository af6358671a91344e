"""The simulated reader itself: its parameters, its memory, and its own search for cards."""

import struct
import time
from collections.abc import Iterator
from contextlib import suppress

from drivers.cards.iso15693 import BLOCK_SIZE
from drivers.deframer import Framing
from drivers.rd300.codes import EEPROM_ROW, EEPROM_SIZE, FACTORY_RESET, KEEP, REBOOT, Action, Op, Status
from drivers.rd300.framing import REQUESTS, Reply, Request, encode
from drivers.rd300.simulator.cards import CepasCard, ChinaIdCard
from drivers.rd300.simulator.radio import Handlers, Radio
from drivers.rd300.simulator.sensor import Sensor
from drivers.settings import ReaderSettings
from drivers.simulation.field import Card, Field, Refused, Why
from drivers.simulation.iso15693 import Iso15693Card
from drivers.simulation.mifare import MifareClassic
from drivers.simulation.ntag import Ntag
from drivers.simulation.simulator import Simulator
from drivers.simulation.smart_cards import TypeBCard
from drivers.simulation.type_a import TypeACard

# Spelled out here rather than taken from the driver, so that each checks the other.
USB_MODE, READ_MODE, SAME_CARD_TIME, MIFARE, NTAG, ISO15693, CARD_TYPES = 0x01, 0x02, 0x05, 0x11, 0x12, 0x21, 0x23
AUTO_SEND, AUTO_READ_BIT, SAME_CARD_BIT = b"\x01", 0x01, 0x08
FACTORY_PARAMETERS = {
    USB_MODE: b"\x02",
    READ_MODE: b"\x0f",
    0x03: b"\x05\x01\x80",
    0x04: b"\x05",
    SAME_CARD_TIME: b"\x0f",
    0x06: b"\x0a",
    MIFARE: b"\0\0\0\x04\0\0\0",
    NTAG: b"\0\0\x04\0",
    ISO15693: b"\0\0\x04\0",
    CARD_TYPES: b"\x0f",
}


class Rd300Simulator(Simulator):
    sees = ("mifare", "mifare4k", "ntag", "desfire", "type_b", "icode", "tag_it")

    def __init__(self, field: Field, settings: ReaderSettings) -> None:
        super().__init__(field, settings)
        self.radio, self.sensor = Radio(field), Sensor()
        self.parameters = dict(FACTORY_PARAMETERS)
        self.eeprom = bytearray(EEPROM_SIZE)
        self.actions: list[Action] = []
        self.sensing = True
        # Nobody knows which of the two a real unit sends: a reply to 01, or a line of hex text.
        self.reports_as_text = False
        self._sensed: bytes | None = None
        self._erased = False
        self._next_report = 0.0
        self._des_input = b""
        self.handlers: Handlers = {
            Op.TAG_DATA: self._tag_data,
            Op.ACTION: self._act,
            Op.PARAMETER: self._parameter,
            Op.EEPROM: self._eeprom,
            Op.SERIAL: lambda _: b"20150520",
            Op.VERSION: lambda _: b"RD300-FH1   0220",
            Op.SYSTEM: self._system,
            Op.DES_SEND: self._des_send,
            Op.DES_EXCHANGE: self._des_exchange,
            **self.radio.handlers,
            **self.sensor.handlers,
        }

    def framing(self) -> Framing[Request]:
        return REQUESTS

    def respond(self, frame: Request) -> bytes:
        try:
            return encode(Reply(frame.op, Status.OK, self.handlers[frame.op](frame.data)))
        except Refused:
            return encode(Reply(frame.op, Status.FAILED))
        except (LookupError, ValueError, struct.error):
            return encode(Reply(frame.op, Status.COMMAND_ERROR))

    def report(self) -> bytes:
        self._sense()
        now = time.monotonic()
        if not (self.sensing and self._sensed and self.parameters[USB_MODE] == AUTO_SEND) or now < self._next_report:
            return b""
        repeats = self.parameters[READ_MODE][0] & SAME_CARD_BIT
        self._next_report = now + self.parameters[SAME_CARD_TIME][0] / 10 if repeats else float("inf")
        if self.reports_as_text:
            return self._sensed.hex().upper().encode() + b"\r\n"
        return encode(Reply(Op.TAG_DATA, Status.OK, self._sensed))

    def reboot(self) -> bytes:
        self.sensing, self._sensed = True, None
        return super().reboot()

    def _sense(self) -> None:
        if not self.sensing:
            return
        sensed = self.sensor.identified()
        if self.parameters[READ_MODE][0] & AUTO_READ_BIT:
            sensed = sensed or next((data[:8].ljust(8, b"\0") for data in self._card_data()), None)
            self.radio.disturb()
        if sensed != self._sensed:
            self._sensed, self._erased, self._next_report = sensed, False, 0.0

    def _card_data(self) -> Iterator[bytes]:
        for card in self.field.cards(Card):
            with suppress(Refused, IndexError):
                for bit, number in _numbers(card):
                    if self.parameters[CARD_TYPES][0] >> bit & 1:
                        yield self._chosen_bytes(card) or number

    def _chosen_bytes(self, card: Card) -> bytes:
        """What the reader is set to report in place of this card's uid, if anything."""
        if isinstance(card, MifareClassic) and self.parameters[MIFARE][-1]:
            sector, index, start, count, key_b = self.parameters[MIFARE][:5]
            data = self.radio.mifare_read(bytes([0x60 + key_b, sector, index]))
        elif isinstance(card, Ntag) and self.parameters[NTAG][-1]:
            page, start, count, _ = self.parameters[NTAG]
            card.select()
            data = card.read(page)
        elif isinstance(card, Iso15693Card) and self.parameters[ISO15693][-1]:
            block, start, count, _ = self.parameters[ISO15693]
            data, start = b"".join(card.blocks), block * BLOCK_SIZE + start
        else:
            return b""
        return data[start : start + count]

    def _tag_data(self, data: bytes) -> bytes:
        self._sense()
        if self._sensed is None or self._erased:
            raise Refused(Why.NOT_SUPPORTED)
        self._erased = data != KEEP
        return self._sensed

    def _act(self, data: bytes) -> bytes:
        action = Action(data[0])
        self.actions = [*self.actions[-99:], action]
        if action in (Action.START_SENSING, Action.STOP_SENSING):
            self._sense()
            self.sensing = action == Action.START_SENSING
        elif action == Action.POWER_CYCLE:
            self.reboot()
        return b""

    def _parameter(self, data: bytes) -> bytes:
        code, value = data[0], data[1:]
        if value:
            (self.parameters[code],) = struct.unpack(f"{len(self.parameters[code])}s", value)
        return data[:1] + self.parameters[code]

    def _eeprom(self, data: bytes) -> bytes:
        address, count, new = struct.unpack(f">HB{EEPROM_ROW if len(data) > 3 else 0}s", data)
        if address + count > EEPROM_SIZE:
            raise ValueError
        self.eeprom[address : address + len(new[:count])] = new[:count]
        return data[:3] + self.eeprom[address : address + count]

    def _system(self, data: bytes) -> bytes:
        if data == FACTORY_RESET:
            self.parameters = dict(FACTORY_PARAMETERS)
            self.radio.keys.clear()
        elif data != REBOOT:
            raise ValueError
        return self.reboot()

    def _des_send(self, data: bytes) -> bytes:
        self._des_input = data
        return b""

    def _des_exchange(self, data: bytes) -> bytes:
        """The manual doesn't say what the DES function does. This stand-in gives back what it has been sent."""
        answer, self._des_input = self._des_input + data, b""
        return answer


def _numbers(card: Card) -> Iterator[tuple[int, bytes]]:
    """What a card can be reported by, each with its bit among the card types."""
    if isinstance(card, TypeACard):
        yield int(len(card.uid) == 7), card.uid
    if isinstance(card, Iso15693Card):
        yield 2, card.air_uid
    if isinstance(card, ChinaIdCard):
        yield 4, card.guid
    if isinstance(card, CepasCard):
        yield 5, card.can
    if isinstance(card, TypeBCard):
        yield 3, card.uid
