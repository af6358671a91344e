"""A simulated UHFReader18 or UHFReader288."""

import struct
from collections.abc import Callable
from functools import partial

from drivers.cards.uhf import BANKS, FIRST_EPC_WORD, LOCK_ACTIONS, LOCKABLE
from drivers.deframer import Framing
from drivers.simulation.field import Field, Refused, Why
from drivers.simulation.simulator import Simulator
from drivers.simulation.uhf import ERROR_CODES, NO_PASSWORD, UhfCard, inventory
from drivers.uhfreader18.codes import BANDS, BAUD_CODES, Op, Status, works_on_tags
from drivers.uhfreader18.framing import FRAMING, Frame, encode
from drivers.uhfreader18.settings import BROADCAST, UhfReader18Settings
from drivers.uhfreader18.work_mode import EVERY_EPC, SERIAL_OUTPUT

INVENTORY_TIME = 0.02
TAGS_IN_A_FRAME = 3
LONGEST_REQUEST_BODY = 92
STRENGTH = b"\x6b"
WIEGAND = bytes.fromhex("00 1E 0A 0F")
# Answer mode, and the parameters of the other modes.
FACTORY_MODE = {"18": bytes.fromhex("00 02 04 02 06 00"), "288": bytes.fromhex("00 00 00 00 04 00 01 0020") + bytes(35)}


class Failure(Exception):
    def __init__(self, *body: int) -> None:
        self.body = bytes(body)


class UhfReader18Simulator(Simulator):
    sees = ("uhf",)
    settings: UhfReader18Settings

    def __init__(self, field: Field, settings: UhfReader18Settings) -> None:
        super().__init__(field, settings)
        self.is_288 = settings.model == "288"
        self.address = settings.address % BROADCAST
        self.power, self.band = 26, BANDS[settings.model]["us"]
        self.work_mode = FACTORY_MODE[settings.model]
        self.signals: list[tuple[int, ...]] = []
        # Each returns the data of a successful reply.
        self.handlers: dict[int, Callable[[bytes], bytes | None]] = {
            Op.READ: self._read,
            Op.WRITE: self._write,
            Op.LOCK: self._lock,
            Op.KILL: self._kill,
            Op.INFO: self._describe,
            Op.SET_REGION: self._set_region,
            Op.SET_ADDRESS: self._set_address,
            Op.SET_BAUD: self._set_baud,
            Op.SET_POWER: self._set_power,
            Op.SIGNAL: lambda data: self.signals.append(struct.unpack("BBB", data)),
        }
        if self.is_288:
            self.handlers[Op.GET_MODE_288] = lambda _: self.work_mode
            self.handlers[Op.SET_MODE_288] = partial(self._set_mode, 1)
        else:
            self.handlers[Op.GET_MODE_18] = lambda _: WIEGAND + self.work_mode + bytes(2)
            self.handlers[Op.SET_MODE_18] = partial(self._set_mode, 6)

    def framing(self) -> Framing[Frame]:
        return FRAMING

    def respond(self, frame: Frame) -> bytes:
        if frame.address not in (self.address, BROADCAST):
            return b""
        # The reply to a change of address still has the old one.
        address = self.address
        known = frame.op in (Op.INVENTORY, *self.handlers)
        if not known or (self.work_mode[0] and works_on_tags(frame.op)):
            return encode(Frame(address, Op.UNKNOWN, bytes([Status.UNKNOWN_COMMAND])))
        return b"".join(encode(Frame(address, frame.op, body)) for body in self._obey(frame))

    def report(self) -> bytes:
        if self.work_mode[0] != 1 or not (self.is_288 or self.work_mode[1] & SERIAL_OUTPUT):
            return b""
        reports = [mask + self._pushed(card) for mask, cards in self._by_antenna() for card in cards]
        return b"".join(encode(Frame(self.address, Op.REPORT, bytes([Status.OK]) + each)) for each in reports)

    def _obey(self, frame: Frame) -> list[bytes]:
        if len(frame.body) > LONGEST_REQUEST_BODY:
            return [bytes([Status.BAD_LENGTH])]
        try:
            if frame.op == Op.INVENTORY:
                return self._inventory(frame.body)
            return [bytes([Status.OK]) + (self.handlers[frame.op](frame.body) or b"")]
        except Failure as failure:
            return [failure.body]
        except Refused as refusal:
            if refusal.why != Why.WRONG_KEY:
                return [bytes([Status.TAG_REFUSED, ERROR_CODES[refusal.why]])]
            return [bytes([Status.KILL_FAILED if frame.op == Op.KILL else Status.WRONG_PASSWORD])]
        except struct.error:
            return [bytes([Status.BAD_LENGTH])]
        except LookupError:
            return [bytes([Status.BAD_PARAMETER])]

    def _by_antenna(self) -> list[tuple[bytes, list[UhfCard]]]:
        """The tags at each antenna, with the mask that names it."""
        if not self.is_288:
            return [(b"", inventory(self.field))]
        return [(bytes([1 << number]), inventory(self.field, number + 1)) for number in range(4)]

    def _entry(self, card: UhfCard) -> bytes:
        return bytes([len(card.uid)]) + card.uid + (STRENGTH if self.is_288 else b"")

    def _pushed(self, card: UhfCard) -> bytes:
        if self.is_288:
            return self._entry(card)
        _, _, bank, word, count, _ = self.work_mode
        return card.uid if bank >= EVERY_EPC else bytes(card.banks[BANKS[bank]][2 * word :][: 2 * count])

    def _inventory(self, data: bytes) -> list[bytes]:
        if len(data) != (2 if self.is_288 else 0):
            raise Failure(Status.BAD_LENGTH)
        self.busy_for = INVENTORY_TIME
        lists = []
        for mask, cards in self._by_antenna():
            for first in range(0, len(cards), TAGS_IN_A_FRAME):
                some = cards[first : first + TAGS_IN_A_FRAME]
                lists.append(mask + bytes([len(some)]) + b"".join(map(self._entry, some)))
        if self.is_288:
            lists.append(b"\x01\x00")
        if not lists:
            raise Failure(Status.NO_TAG)
        return [bytes([Status.MORE_FOLLOWS]) + each for each in lists[:-1]] + [bytes([Status.COMPLETE]) + lists[-1]]

    def _named(self, data: bytes) -> tuple[UhfCard, bytes]:
        """The first tag that fits the EPC in a request, and the rest of the request."""
        end = 1 + 2 * data[0]
        for card in inventory(self.field):
            if card.matches("epc", FIRST_EPC_WORD, data[1:end]):
                return card, data[end:]
        raise Failure(Status.NO_TAG)

    def _read(self, data: bytes) -> bytes:
        card, rest = self._named(data)
        bank, word, count, password = struct.unpack("BBB4s", rest)
        return card.read(BANKS[bank], word, count, password)

    def _write(self, data: bytes) -> None:
        card, rest = self._named(data[1:])
        bank, word, words, password = struct.unpack(f"BB{2 * data[0]}s4s", rest)
        card.write(BANKS[bank], word, words, password)

    def _lock(self, data: bytes) -> None:
        card, rest = self._named(data)
        area, action, password = struct.unpack("BB4s", rest)
        card.lock(LOCKABLE[area], LOCK_ACTIONS[action], password)

    def _kill(self, data: bytes) -> None:
        card, password = self._named(data)
        if password == NO_PASSWORD:
            raise Failure(Status.ZERO_KILL_PASSWORD)
        card.kill(password)

    def _describe(self, _data: bytes) -> bytes:
        kind, antennas = (0x0C, bytes([0x0F, 0, 0, 0])) if self.is_288 else (0x09, b"")
        return bytes([2, 36, kind, 0x02, *self.band, self.power, 10]) + antennas

    def _set_region(self, data: bytes) -> None:
        (self.band,) = struct.unpack("2s", data)

    def _set_address(self, data: bytes) -> None:
        self.address = data[0] % BROADCAST

    def _set_baud(self, data: bytes) -> None:
        self.baud = {code: baud for baud, code in BAUD_CODES.items()}[data[0]]

    def _set_power(self, data: bytes) -> None:
        if data[0] > 30:
            raise Failure(Status.BAD_PARAMETER)
        self.power = data[0]

    def _set_mode(self, size: int, data: bytes) -> None:
        self.work_mode = struct.unpack(f"{size}s", data)[0] + self.work_mode[size:]
