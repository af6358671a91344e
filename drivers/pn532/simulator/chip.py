"""A simulated PN532: asleep at power-on, and with polls that never give up until it is told otherwise."""

from drivers.deframer import Framing, NoFrame, Parsed
from drivers.pn532 import codes
from drivers.pn532.codes import Op, Status
from drivers.pn532.framing import ACK_FRAME, FRAMES, FROM_CHIP, SYNTAX_ERROR, TO_CHIP, WAKE_UP, encode
from drivers.pn532.simulator.radio import Radio
from drivers.settings import ReaderSettings
from drivers.simulation.field import Field
from drivers.simulation.simulator import Simulator

VERSION = bytes.fromhex("32 01 06 07")
BAUDS = {code: baud for baud, code in codes.BAUD_CODES.items()}
FOR_EVER = 0xFF


def _parse(data: bytes) -> Parsed[bytes]:
    if data.startswith(WAKE_UP):
        return WAKE_UP, len(WAKE_UP)
    return NoFrame.TOO_SHORT if WAKE_UP.startswith(data) else FRAMES.parse(data)


class Pn532Simulator(Simulator):
    sees = ("mifare", "mifare4k", "ntag", "desfire", "type_b", "felica")

    def __init__(self, field: Field, settings: ReaderSettings) -> None:
        super().__init__(field, settings)
        self._power_on()

    def _power_on(self) -> None:
        self.asleep = True
        self.radio = Radio(self.field)
        self._sam_configured = False
        self._retries = FOR_EVER

    def framing(self) -> Framing[bytes]:
        return Framing(_parse, FRAMES.max_length)

    def reboot(self) -> bytes:
        self.baud = codes.POWER_ON_BAUD
        self._power_on()
        return super().reboot()

    def respond(self, frame: bytes) -> bytes:
        self.asleep &= frame != WAKE_UP
        if self.asleep or len(frame) < 2 or frame[0] != TO_CHIP:
            return b""
        op, data = frame[1], frame[2:]
        reply = self._obey(op, data)
        self.asleep = not self._sam_configured
        if op == Op.LIST_TARGETS and reply == b"\0" and self._retries == FOR_EVER:
            return ACK_FRAME
        return ACK_FRAME + encode(SYNTAX_ERROR if reply is None else bytes([FROM_CHIP, op + 1]) + reply)

    def _obey(self, op: int, data: bytes) -> bytes | None:
        match op, *data:
            case (Op.VERSION,):
                return VERSION
            case (Op.LIST_TARGETS, 1, *_):
                return self.radio.poll(data[1:])
            case (Op.DATA_EXCHANGE, 1, _, *_):
                return self.radio.data_exchange(data[1:])
            case (Op.PASS_THROUGH, _, *_):
                return self.radio.pass_through(data)
            case (Op.DESELECT, _):
                self.radio.deselect()
                return bytes([Status.OK])
            case (Op.READ_REGISTERS, *_):
                return bytes(self.radio.registers.get(data[at : at + 2], 0) for at in range(0, len(data), 2))
        return b"" if self._configure(op, data) else None

    def _configure(self, op: int, data: bytes) -> bool:
        match op, *data:
            case (Op.CONFIGURE_SAM, 1, *_):
                self._sam_configured = True
            case (Op.CONFIGURE_RF, 1, field):
                self.field.switch_radio(bool(field & 1))
            case (Op.CONFIGURE_RF, 5, _, _, retries):
                self._retries = retries
            case (Op.SET_PARAMETERS, flags):
                self.radio.sends_rats = bool(flags & 0x10)
            case (Op.WRITE_REGISTERS, *_) if len(data) % 3 == 0:
                self.radio.registers |= {data[at : at + 2]: data[at + 2] for at in range(0, len(data), 3)}
            case (Op.SET_BAUD, code) if code in BAUDS:
                # The chip waits for the host's ACK, but a pseudo-terminal can't tell at what speed that was sent.
                self.baud = BAUDS[code]
            case _:
                return False
        return True
