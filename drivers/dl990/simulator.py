"""A simulated DL990."""

import struct
from collections.abc import Callable
from functools import partial

from drivers.cards import mifare_layout as layout
from drivers.cards.iso14443 import REQUEST_ALL, REQUEST_IDLE
from drivers.cards.iso15693 import ADDRESSED, Code
from drivers.deframer import Framing
from drivers.dl990.codes import BAUD_CODES, CONTROL_OPS, USER_AREA_SIZE, USER_AREAS, Op, Status
from drivers.dl990.framing import Frame, encode, framing
from drivers.dl990.station import CARD_DATA_LIMIT, Dl990Settings
from drivers.simulation import iso15693, type_a
from drivers.simulation.field import Field, Refused, Why
from drivers.simulation.mifare import MifareClassic
from drivers.simulation.simulator import Simulator
from drivers.simulation.smart_cards import TypeBCard

DONE = bytes([Status.SET_OK])
_ISO15693_STATUS = {
    Why.DENIED: Status.LOCKED,
    Why.NO_SUCH_ADDRESS: Status.NO_SUCH_BLOCK,
    Why.NOT_SUPPORTED: Status.CARD_LACKS_COMMAND,
}


class Failure(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class Dl990Simulator(Simulator):
    sees = ("mifare", "mifare4k", "ntag", "desfire", "type_b", "icode", "tag_it")
    settings: Dl990Settings

    def __init__(self, field: Field, settings: Dl990Settings) -> None:
        super().__init__(field, settings)
        self.address = settings.address
        self.serial = bytes.fromhex("0203020302030203")
        self.areas = [bytearray(USER_AREA_SIZE) for _ in range(USER_AREAS)]
        self.signals: list[tuple[Op, int, int]] = []
        self._woken: list[type_a.TypeACard] = []
        self.handlers: dict[int, Callable[[bytes], bytes]] = {
            Op.SET_ADDRESS: self._set_address,
            Op.SET_BAUD: self._set_baud,
            Op.SET_SERIAL: self._set_serial,
            Op.GET_SERIAL: lambda _: bytes([self.address]) + self.serial,
            Op.WRITE_USER_DATA: self._write_area,
            Op.READ_USER_DATA: lambda data: bytes(self.areas[data[0]][: data[1]]),
            Op.VERSION: lambda _: b"RDM810",
            **{op: partial(self._signal, op) for op in (Op.LED_1, Op.LED_2, Op.BUZZER)},
            Op.REQUEST_A: lambda data: self._wake(data[0]).atqa,
            Op.ANTICOLLISION_A: self._anticollision_a,
            Op.SELECT_A: self._select_a,
            Op.HALT_A: self._halt_a,
            Op.ACTIVATE_A: self._activate_a,
            Op.TRANSFER_A: self._transfer_a,
            Op.MIFARE_READ: self._mifare_read,
            Op.MIFARE_WRITE: self._mifare_write,
            **{op: partial(self._value, op) for op in (Op.VALUE_INIT, Op.DECREMENT, Op.INCREMENT)},
            Op.REQUEST_B: lambda _: b"\x0c" + self._type_b().request(),
            Op.ANTICOLLISION_B: self._anticollision_b,
            Op.ATTRIB_B: self._attrib_b,
            Op.ACTIVATE_B: self._activate_b,
            Op.TRANSFER_B: lambda data: b"\x0a\x00" + self._type_b().apdu(data[4:]),
            Op.INVENTORY: self._inventory,
            Op.READ_BLOCKS: partial(self._read_span, Code.READ_MULTIPLE),
            Op.SECURITY: partial(self._read_span, Code.SECURITY),
            Op.WRITE_BLOCKS: self._write_block,
            Op.SYSTEM_INFO: lambda data: self._over_air(data[0], Code.SYSTEM_INFO, data[1:]),
            Op.TRANSFER_15693: lambda data: self._over_air(data[1], data[2], data[3:]),
            **{op: partial(self._control, code) for code, op in CONTROL_OPS.items()},
        }

    def framing(self) -> Framing[Frame]:
        return framing(self.settings.framing)

    def respond(self, frame: Frame) -> bytes:
        if frame.address not in (0, self.address):
            return b""
        # The manual's reply to a change of address still has the old one.
        address = self.address
        try:
            status, data = Status.OK, self._obey(frame)
        except Failure as failure:
            status, data = Status.FAILED, bytes([failure.status])
        return encode(self.settings.framing, Frame(address, status, data))

    def _obey(self, frame: Frame) -> bytes:
        if frame.code not in self.handlers:
            raise Failure(Status.UNKNOWN_COMMAND)
        try:
            data = self.handlers[frame.code](frame.data)
        except Refused as refusal:
            failed_key = refusal.why is Why.WRONG_KEY and frame.code != Op.TRANSFER_A
            raise Failure(Status.AUTH_FAILED if failed_key else Status.BAD_CARD_DATA) from None
        except (IndexError, ValueError, struct.error):
            raise Failure(Status.BAD_PARAMETER) from None
        if len(data) > CARD_DATA_LIMIT and frame.code not in (Op.READ_USER_DATA, Op.INVENTORY):
            raise Failure(Status.BAD_PARAMETER)
        return data

    def _set_address(self, data: bytes) -> bytes:
        self.address = data[0]
        return data

    def _set_baud(self, data: bytes) -> bytes:
        self.baud = next((baud for baud, code in BAUD_CODES.items() if code == data[0]), 9600)
        return data

    def _set_serial(self, data: bytes) -> bytes:
        (self.serial,) = struct.unpack("8s", data)
        return DONE

    def _write_area(self, data: bytes) -> bytes:
        self.areas[data[0]][: len(data[2:])] = data[2:]
        return DONE

    def _signal(self, op: Op, data: bytes) -> bytes:
        self.signals = [*self.signals[-99:], (op, data[0], data[1])]
        return DONE

    def _wake(self, code: int) -> type_a.TypeACard:
        self._woken = type_a.wake(self.field, code)
        return self._first_woken()

    def _first_woken(self) -> type_a.TypeACard:
        if not self._woken or self._woken[0] not in self.field.cards(type_a.TypeACard):
            raise Failure(Status.NO_CARD)
        return self._woken[0]

    def _anticollision_a(self, _: bytes) -> bytes:
        return bytes([len(self._woken) > 1]) + (self._first_woken().cascade_part(1) or b"")

    def _select_a(self, uid: bytes) -> bytes:
        if self._first_woken().cascade_part(1) != uid:
            raise Failure(Status.NO_CARD)
        self._first_woken().select()
        return uid

    def _halt_a(self, _: bytes) -> bytes:
        if card := type_a.selected(self.field):
            card.halt()
        return DONE

    def _activate_a(self, data: bytes) -> bytes:
        card = self._wake(data[0])
        card.select()
        if data[1]:
            card.halt()
        return bytes([len(self._woken) > 1]) + card.uid

    def _transfer_a(self, data: bytes) -> bytes:
        card = type_a.selected(self.field) or next(iter(self.field.cards(type_a.TypeACard)), None)
        if card is None:
            raise Failure(Status.NO_CARD)
        return card.transceive(data[2:])

    def _open_sector(self, mode: int, block: int, key: bytes) -> MifareClassic:
        card = self._wake(REQUEST_ALL if mode & 1 else REQUEST_IDLE)
        card.select()
        if not isinstance(card, MifareClassic):
            raise Failure(Status.AUTH_FAILED)
        card.authenticate(block, 0x61 if mode & 2 else 0x60, key)
        return card

    def _mifare_read(self, data: bytes) -> bytes:
        mode, count, block, key = struct.unpack("BBB6s", data)
        card = self._open_sector(mode, block, key)
        return card.uid + b"".join(card.read(number) for number in range(block, block + count))

    def _mifare_write(self, data: bytes) -> bytes:
        mode, count, block, key, *blocks = struct.unpack("BBB6s" + "16s" * data[1], data)
        card = self._open_sector(mode, block, key)
        for offset in range(count):
            card.write(block + offset, blocks[offset])
        return card.uid

    def _value(self, op: Op, data: bytes) -> bytes:
        mode, sector, key, amount = struct.unpack("<BB6si", data)
        block = layout.blocks_of(sector)[1]
        card = self._open_sector(mode, block, key)
        if op == Op.VALUE_INIT:
            card.write(block, layout.encode_value(amount, block))
            result = b""
        else:
            result = struct.pack("<i", card.add(block, amount if op == Op.INCREMENT else -amount))
        card.copy(block, block + 1)
        return card.uid + result

    def _type_b(self) -> TypeBCard:
        if not (cards := self.field.cards(TypeBCard)):
            raise Failure(Status.NO_CARD)
        return cards[0]

    def _anticollision_b(self, _: bytes) -> bytes:
        return bytes([len(self.field.cards(TypeBCard)) > 1]) + self._type_b().request()

    def _attrib_b(self, pupi: bytes) -> bytes:
        if self._type_b().uid != pupi:
            raise Failure(Status.NO_CARD)
        self._type_b().attrib()
        return DONE

    def _activate_b(self, _: bytes) -> bytes:
        card = self._type_b()
        card.request()
        card.attrib()
        return card.uid

    def _inventory(self, _: bytes) -> bytes:
        cards = iso15693.inventory(self.field)[:25]
        if not cards:
            raise Failure(Status.NO_CARD)
        # As in the manual, the last uid lacks its final E0.
        return bytes([len(cards)]) + b"".join(bytes([0, card.dsfid]) + card.air_uid for card in cards)[:-1]

    def _over_air(self, flags: int, code: int, rest: bytes) -> bytes:
        try:
            response = iso15693.broadcast(self.field, bytes([flags, code]) + rest)
        except Refused as refusal:
            raise Failure(_ISO15693_STATUS[refusal.why]) from None
        if response is None:
            raise Failure(Status.NO_CARD)
        return b"\0" + response

    def _read_span(self, code: Code, data: bytes) -> bytes:
        return self._over_air(data[0], code, data[3:] + bytes([data[1], data[2] - 1]))

    def _write_block(self, data: bytes) -> bytes:
        self._over_air(data[0], Code.WRITE, data[3:-4] + data[1:2] + data[-4:])
        return DONE

    def _control(self, code: Code, data: bytes) -> bytes:
        # The host sends the parameter before the uid; the air has them the other way round.
        split = len(data) - 8 if data[0] & ADDRESSED else len(data)
        self._over_air(data[0], code, data[split:] + data[1:split])
        if code == Code.STAY_QUIET:
            raise Failure(Status.SET_OK)
        return DONE
