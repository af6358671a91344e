"""Virtual cards with a processor: ISO 14443-4 type A and B, and FeliCa."""

from drivers.simulation.field import Card, Refused, Why
from drivers.simulation.type_a import TypeACard

OK, NOT_FOUND, WRONG_OFFSET, UNKNOWN_INSTRUCTION = b"\x90\x00", b"\x6a\x82", b"\x6b\x00", b"\x6d\x00"
SELECT, READ_BINARY, UPDATE_BINARY, GET_CHALLENGE = 0xA4, 0xB0, 0xD6, 0x84
RATS = 0xE0


class Applet:
    """ISO 7816-4 with one file, which can be read and updated only after a SELECT in the same session."""

    def __init__(self, size: int = 256) -> None:
        self.file = bytearray(size)
        self.selected = False
        self.received: list[bytes] = []

    def apdu(self, apdu: bytes) -> bytes:
        self.received = [*self.received[-99:], apdu]
        _, instruction, high, low, length = apdu.ljust(5, b"\0")[:5]
        offset = high << 8 | low
        if instruction == SELECT:
            self.selected = True
            return OK
        if instruction == GET_CHALLENGE:
            return bytes(range(0xC0, 0xC0 + min(length, 32))) + OK
        if instruction not in (READ_BINARY, UPDATE_BINARY):
            return UNKNOWN_INSTRUCTION
        if not self.selected:
            return NOT_FOUND
        if offset + length > len(self.file):
            return WRONG_OFFSET
        if instruction == READ_BINARY:
            return bytes(self.file[offset : offset + length]) + OK
        self.file[offset : offset + len(apdu[5:])] = apdu[5:]
        return OK


class IsoDepCard(TypeACard):
    """With a seven-byte uid it looks like a DESFire."""

    sak = 0x20
    ats = bytes.fromhex("06 75 77 81 02 80")

    def __init__(self, uid: bytes) -> None:
        self.atqa = b"\x44\x03" if len(uid) == 7 else b"\x04\x00"
        self.applet = Applet()
        super().__init__(uid)

    def end_session(self) -> None:
        self.takes_apdus = self.applet.selected = False

    def rats(self) -> bytes:
        if not self.active or self.takes_apdus:
            raise self.refuse(Why.NOT_SUPPORTED)
        self.takes_apdus = True
        return self.ats

    def apdu(self, apdu: bytes) -> bytes:
        if not self.takes_apdus:
            raise self.refuse(Why.NOT_SUPPORTED)
        return self.applet.apdu(apdu)

    def answer(self, frame: bytes) -> bytes:
        if frame[0] == RATS:
            return self.rats()
        if frame[0] in (0x02, 0x03):
            return frame[:1] + self.apdu(frame[1:])
        return super().answer(frame)


class TypeBCard(Card):
    """Its uid is the PUPI."""

    protocol = "iso14443b"

    def __init__(self, uid: bytes) -> None:
        self.applet = Applet()
        self.atqb = b"\x50" + uid + bytes.fromhex("41F5A344 007185")
        super().__init__(uid)

    def power_up(self) -> None:
        self.active = self.applet.selected = False

    def request(self) -> bytes:
        self.power_up()
        return self.atqb

    def attrib(self) -> None:
        self.active = True

    def apdu(self, apdu: bytes) -> bytes:
        if not self.active:
            raise Refused(Why.NOT_SUPPORTED)
        return self.applet.apdu(apdu)


class FelicaCard(Card):
    """Its uid is the IDm."""

    protocol = "felica"
    pmm = bytes.fromhex("100B4B428485D0FF")
    system_code = b"\x00\x03"

    def exchange(self, request: bytes) -> bytes:
        """It knows one command, Request System Code. Neither direction has the length byte."""
        if request != b"\x0c" + self.uid:
            raise Refused(Why.NOT_SUPPORTED)
        return b"\x0d" + self.uid + b"\x01" + self.system_code
