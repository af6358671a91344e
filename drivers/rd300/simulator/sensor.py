"""The simulated fingerprint sensor. A request that it can't serve raises ValueError: a command error."""

import hashlib
import os
import struct
from dataclasses import dataclass
from functools import partial

from drivers.rd300 import codes
from drivers.rd300.codes import FINGER_UID_SIZE, FINGERPRINTS, Op
from drivers.rd300.sensor import IMAGE, TEMPLATE, Paged
from drivers.rd300.simulator.radio import Handlers

NO_UID = bytes(FINGER_UID_SIZE)


@dataclass(frozen=True)
class Finger:
    """The same name gives the same print, on every simulated reader."""

    name: str

    def capture(self, kind: Paged) -> bytes:
        return hashlib.shake_128(f"{kind.op} {self.name}".encode()).digest(kind.size)


def _number(data: bytes) -> int:
    number: int = struct.unpack(">H", data)[0]
    if number >= FINGERPRINTS:
        raise ValueError
    return number


def _outcome(subject: bytes, success: bool) -> bytes:
    return subject + bytes([0, success])


class Sensor:
    def __init__(self) -> None:
        # What lies on the glass. Set it from any thread.
        self.finger: Finger | None = None
        self.powered, self.lit, self.identifies = True, False, False
        self.templates: dict[int, bytes] = {}
        self.images: dict[int, bytes] = {}
        self.uids: dict[int, bytes] = {}
        self._incoming = self._outgoing = b""
        self.handlers: Handlers = {
            Op.FINGER_POWER: self._power,
            Op.FINGER_CHECK: self._check,
            Op.FINGER_DELETE: self._delete,
            Op.FINGER_ENROLL: self._enroll,
            Op.FINGER_IDENTIFY: self._set_identify,
            Op.FINGER_TEMPLATE: partial(self._page, TEMPLATE, self.templates),
            Op.FINGER_IMAGE: partial(self._page, IMAGE, self.images),
            Op.FINGER_UID: self._uid,
        }

    def identified(self) -> bytes | None:
        """The uid of the finger on the glass, if it is known."""
        finger = self.finger
        if not (finger and self.powered and self.identifies):
            return None
        template = finger.capture(TEMPLATE)
        return next((self.uids.get(number) for number, held in self.templates.items() if held == template), None)

    def _power(self, data: bytes) -> bytes:
        if data[0] in (codes.SENSOR_ON, codes.SENSOR_OFF):
            self.powered = data[0] == codes.SENSOR_ON
        elif data[0] in (codes.SENSOR_LED_ON, codes.SENSOR_LED_OFF):
            self.lit = data[0] == codes.SENSOR_LED_ON
        else:
            raise ValueError
        return b""

    def _check(self, data: bytes) -> bytes:
        if not data:
            return _outcome(len(self.templates).to_bytes(2), self.powered)
        return _outcome(data, _number(data) in self.templates)

    def _delete(self, data: bytes) -> bytes:
        numbers = set(self.templates) if data == codes.DELETE_ALL else {_number(data)}
        possible = self.powered and numbers <= self.templates.keys()
        for number in numbers if possible else ():
            del self.templates[number]
            self.images.pop(number, None)
        return _outcome(data, possible)

    def _enroll(self, data: bytes) -> bytes:
        number, finger = _number(data), self.finger
        if not (finger and self.powered) or number in self.templates:
            return _outcome(data, False)
        self.templates[number], self.images[number] = finger.capture(TEMPLATE), finger.capture(IMAGE)
        return _outcome(data, True)

    def _set_identify(self, data: bytes) -> bytes:
        (self.identifies,) = struct.unpack("?11x", data)
        return data

    def _page(self, kind: Paged, store: dict[int, bytes], data: bytes) -> bytes:
        place, piece = data[: kind.index_size + 2], data[kind.index_size + 2 :]
        page, number = int.from_bytes(place[:-2]), _number(place[-2:])
        if not self.powered or page > kind.pages:
            raise ValueError
        if piece:
            self._incoming = (self._incoming if page > 1 else b"") + piece
            if len(self._incoming) != page * kind.page_size:
                raise ValueError
            if page == kind.pages:
                store[number] = self._incoming
            return place
        if page == 0:
            self._outgoing = store.get(number, b"")
        if len(self._outgoing) != kind.size:
            raise ValueError
        return place + (self._outgoing[(page - 1) * kind.page_size : page * kind.page_size] if page else b"")

    def _uid(self, data: bytes) -> bytes:
        if data in (codes.DELETE_ALL_UIDS, codes.RANDOMIZE_UIDS):
            count = FINGERPRINTS if data == codes.RANDOMIZE_UIDS else 0
            self.uids = {number: os.urandom(FINGER_UID_SIZE) for number in range(count)}
            return b""
        first, count = _number(data[:2]), data[2]
        if not 1 <= count <= min(codes.FINGER_UIDS_AT_ONCE, FINGERPRINTS - first):
            raise ValueError
        if len(data) == 3:
            return data + b"".join(self.uids.get(number, NO_UID) for number in range(first, first + count))
        self.uids.update(enumerate(struct.unpack(f"{FINGER_UID_SIZE}s" * count, data[3:]), first))
        return b""
