"""The RDM6300 and its settings."""

from drivers.deframer import Framing
from drivers.rdm6300.framing import REPORTS
from drivers.settings import Modes, Protocols, ReaderSettings
from drivers.tag import Tag
from drivers.talk_only import TalkOnly
from drivers.values import to_hex


class Rdm6300Settings(ReaderSettings):
    can_scan = ("em4100",)
    modes = ("auto",)

    mode: Modes = "auto"
    protocols: Protocols = ("em4100",)


class Rdm6300(TalkOnly):
    model = "RDM6300 or compatible"

    def framing(self) -> Framing[bytes]:
        return REPORTS

    def decode_report(self, frame: bytes) -> list[Tag]:
        return [Tag(uid=to_hex(frame), protocol="em4100")]
