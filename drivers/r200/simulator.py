"""A simulated R200."""

import struct
from collections.abc import Callable
from functools import partial

from drivers.cards.uhf import BANKS, LOCK_ACTIONS, LOCKABLE, tag_crc
from drivers.deframer import Framing
from drivers.r200.access import BANK_WORD_COUNT, SELECTION
from drivers.r200.codes import (
    FIRMWARE,
    HARDWARE,
    QUERY_FILTER,
    REFUSED,
    REGION_CODES,
    SELECT_ALWAYS,
    SELECT_EXCEPT_IN_POLLS,
    SELECT_NEVER,
    UNANSWERED,
    Op,
    Status,
)
from drivers.r200.framing import REPLY, REPORT, REQUEST, Frame, encode, framing
from drivers.r200.station import R200Settings
from drivers.simulation.field import Field, Refused, Why
from drivers.simulation.simulator import Simulator
from drivers.simulation.uhf import ERROR_CODES, NO_PASSWORD, UhfCard, inventory

DONE = b"\0"
VERSIONS = {HARDWARE: b"M100 26dBm V1.0", FIRMWARE: b"V2.3.3"}
LEAST_POWER, MOST_POWER = 1500, 2600


class R200Simulator(Simulator):
    sees = ("uhf",)
    settings: R200Settings

    def __init__(self, field: Field, settings: R200Settings) -> None:
        super().__init__(field, settings)
        self.power = MOST_POWER
        self.region = REGION_CODES["china_920"]
        self.query = 0x1020
        self._power_on()
        self.handlers: dict[int, Callable[[bytes], list[Frame]]] = {
            Op.VERSION: lambda part: [Frame(REPLY, Op.VERSION, part + VERSIONS[part])],
            Op.GET_POWER: lambda _: [Frame(REPLY, Op.GET_POWER, self.power.to_bytes(2))],
            Op.GET_REGION: lambda _: [Frame(REPLY, Op.GET_REGION, bytes([self.region]))],
            Op.GET_QUERY: lambda _: [Frame(REPLY, Op.GET_QUERY, self.query.to_bytes(2))],
            Op.SET_POWER: self._set_power,
            Op.SET_REGION: self._set_region,
            Op.SET_QUERY: self._set_query,
            Op.SET_BAUD: self._set_baud,
            Op.SELECT: self._select,
            Op.SELECT_MODE: self._set_select_mode,
            Op.POLL: lambda _: self._round(),
            Op.POLL_REPEATEDLY: self._start,
            Op.STOP: self._stop,
            Op.READ: partial(self._on_tag, Op.READ, _read),
            Op.WRITE: partial(self._on_tag, Op.WRITE, _write),
            Op.LOCK: partial(self._on_tag, Op.LOCK, _lock),
            Op.KILL: partial(self._on_tag, Op.KILL, _kill),
        }

    def framing(self) -> Framing[Frame]:
        return framing(self.settings.framing)

    def respond(self, frame: Frame) -> bytes:
        if frame.kind != REQUEST:
            return b""
        try:
            return self._encode(self.handlers[frame.op](frame.data))
        except (LookupError, struct.error):
            return self._encode(_failed(Status.BAD_COMMAND))

    def report(self) -> bytes:
        if not self.rounds_left:
            return b""
        self.rounds_left -= 1
        return self._encode(self._round())

    def reboot(self) -> bytes:
        self._power_on()
        return super().reboot()

    def _power_on(self) -> None:
        self.rounds_left = 0
        self.select_mode = SELECT_NEVER
        self.selection = (BANKS[1], 0, b"")

    def _encode(self, frames: list[Frame]) -> bytes:
        return b"".join(encode(self.settings.framing, frame) for frame in frames)

    def _set_power(self, data: bytes) -> list[Frame]:
        self.power = min(max(int.from_bytes(data), LEAST_POWER), MOST_POWER)
        return [Frame(REPLY, Op.SET_POWER, DONE)]

    def _set_region(self, data: bytes) -> list[Frame]:
        self.region = data[0]
        return [Frame(REPLY, Op.SET_REGION, DONE)]

    def _set_query(self, data: bytes) -> list[Frame]:
        (self.query,) = struct.unpack(">H", data)
        return [Frame(REPLY, Op.SET_QUERY, DONE)]

    def _set_baud(self, data: bytes) -> list[Frame]:
        self.baud = 100 * int.from_bytes(data)
        return []

    def _select(self, data: bytes) -> list[Frame]:
        flags, first_bit, bits, _ = SELECTION.unpack_from(data)
        self.selection = (BANKS[flags & 3], first_bit // 16, data[SELECTION.size :][: bits // 8])
        self.select_mode = SELECT_EXCEPT_IN_POLLS
        return [Frame(REPLY, Op.SELECT, DONE)]

    def _set_select_mode(self, data: bytes) -> list[Frame]:
        self.select_mode = data
        # As the manual prints it.
        return [Frame(REPLY, Op.SELECT, DONE)]

    def _start(self, data: bytes) -> list[Frame]:
        (self.rounds_left,) = struct.unpack(">xH", data)
        return []

    def _stop(self, _data: bytes) -> list[Frame]:
        self.rounds_left = 0
        return [Frame(REPLY, Op.STOP, DONE)]

    def _answering(self, selecting: bool) -> list[UhfCard]:
        # A selection sets the S0 flag, which a Query for anything else does not look at.
        selecting &= not self.query & QUERY_FILTER
        return [card for card in inventory(self.field) if not selecting or card.matches(*self.selection)]

    def _round(self) -> list[Frame]:
        reports = [
            Frame(REPORT, Op.POLL, card.rssi.to_bytes(signed=True) + card.pc + card.uid + tag_crc(card.pc + card.uid))
            for card in self._answering(self.select_mode == SELECT_ALWAYS)
        ]
        return reports or _failed(Status.NO_TAG)

    def _on_tag(self, op: Op, act: Callable[[UhfCard, bytes, bytes], bytes], data: bytes) -> list[Frame]:
        cards = self._answering(self.select_mode != SELECT_NEVER)
        if not cards:
            return _failed(UNANSWERED[op])
        card, password = cards[0], data[:4]
        name = bytes([2 + len(card.uid)]) + card.pc + card.uid
        try:
            return [Frame(REPLY, op, name + act(card, password, data[4:]))]
        except Refused as refusal:
            if refusal.why != Why.WRONG_KEY:
                return _failed(REFUSED[op] | ERROR_CODES[refusal.why], name)
            if op != Op.KILL:
                return _failed(Status.WRONG_PASSWORD, name)
            return _failed(REFUSED[op], name) if password == NO_PASSWORD else _failed(UNANSWERED[op])


def _failed(status: int, tag: bytes = b"") -> list[Frame]:
    return [Frame(REPLY, Op.FAILED, bytes([status]) + tag)]


def _read(card: UhfCard, password: bytes, data: bytes) -> bytes:
    bank, word, count = BANK_WORD_COUNT.unpack(data)
    return card.read(BANKS[bank], word, count, password)


def _write(card: UhfCard, password: bytes, data: bytes) -> bytes:
    bank, word, count = BANK_WORD_COUNT.unpack_from(data)
    card.write(BANKS[bank], word, struct.unpack_from(f"{2 * count}s", data, BANK_WORD_COUNT.size)[0], password)
    return DONE


def _lock(card: UhfCard, password: bytes, data: bytes) -> bytes:
    for number, area in enumerate(reversed(LOCKABLE)):
        bits = int.from_bytes(data) >> 2 * number
        if mask := bits >> 10 & 0b11:
            card.lock(area, LOCK_ACTIONS[bits & mask], password)
    return DONE


def _kill(card: UhfCard, password: bytes, _data: bytes) -> bytes:
    card.kill(password)
    return DONE
