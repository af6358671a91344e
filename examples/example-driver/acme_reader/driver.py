"""The reader's settings, its driver and its one own command."""

from acme_reader.framing import BEEP, FRAMES, READ_TAG, REPLY, TEMPERATURE, VERSION, Frame, encode
from drivers.kit import (
    Args,
    BadReply,
    Baud,
    Beeper,
    Framing,
    Model,
    Protocol,
    Protocols,
    ReaderInfo,
    ReaderSettings,
    Tag,
    command,
)


class AcmeSettings(ReaderSettings):
    can_scan = ("em4100",)

    baud: Baud = 19200
    protocols: Protocols = ("em4100",)


class Acme(Beeper):
    def framing(self) -> Framing[Frame]:
        return FRAMES

    def identify(self) -> ReaderInfo:
        major, minor = self.request(Frame(VERSION), 2)
        return ReaderInfo(model="Acme 125", firmware=f"{major}.{minor}")

    def scan(self, protocol: Protocol) -> list[Tag]:
        uid = self.request(Frame(READ_TAG), 0, 5)
        return [Tag(uid=uid.hex().upper(), protocol="em4100")] if uid else []

    def beep(self, duration: float, count: int) -> None:
        self.request(Frame(BEEP, bytes([round(duration * 100), count])), 0)

    def request(self, frame: Frame, *lengths: int) -> bytes:
        """Return the reply's data, which must have one of these lengths."""
        reply: Frame = self.channel.exchange(encode(frame), lambda each: each.code == frame.code | REPLY)
        if len(reply.data) not in lengths:
            raise BadReply(f"the reader sent {len(reply.data)} bytes in reply to {frame.code:02X}")
        return reply.data


class Temperature(Model):
    celsius: int


@command("read", repeatable=True)
def get_temperature(reader: Acme, args: Args) -> Temperature:
    """Read the reader's thermometer."""
    return Temperature(celsius=int.from_bytes(reader.request(Frame(TEMPERATURE), 1), signed=True))
