"""The PN532 as a whole: identity, scanning, its field and its speed."""

from drivers.commands.general import RadioSwitch, RawFrames
from drivers.commands.line import BaudSwitch
from drivers.contract import Session
from drivers.errors import only_looking, sized
from drivers.pn532.codes import BAUD_CODES, FIELD_OFF, FIELD_ON, Op
from drivers.pn532.framing import WAKE_UP
from drivers.pn532.memory_cards import MemoryCards
from drivers.pn532.smart_cards import SmartCards
from drivers.tag import Protocol, ReaderInfo, Tag


class Pn532(MemoryCards, SmartCards, RawFrames, RadioSwitch, BaudSwitch):
    baud_codes = BAUD_CODES

    def identify(self) -> ReaderInfo:
        chip, version, revision, _protocols = sized(self.exchange(Op.VERSION, prefix=WAKE_UP), 4)
        return ReaderInfo(model=f"PN5{chip:02X}", firmware=f"{version}.{revision}")

    def connect(self) -> ReaderInfo:
        return self.ping()

    def ping(self) -> ReaderInfo:
        if not self.awake:
            self.wake()
        return self.identify()

    def scan(self, protocol: Protocol) -> list[Tag]:
        # A poll drops the card that an earlier step of a sequence selected.
        self.session = Session()
        card = self.find(protocol)
        return [card] if card else []

    def raw(self, body: bytes) -> bytes:
        # It may change anything. That is put right at the next poll, so that one raw command can follow another.
        self.set_up_for_polls, self.target = False, None
        return self.request(body[0], body[1:])

    def switch_radio(self, on: bool) -> None:
        self.request(Op.CONFIGURE_RF, FIELD_ON if on else FIELD_OFF)
        self.radio_on, self.target = on, None

    def change_baud(self, code: int) -> None:
        with only_looking():
            self.wake()
        self.send_baud(code)
