"""APDUs and bare frames for type A, type B and FeliCa cards on a PN532."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from drivers.cards.iso14443 import ApduCards, Atqb, TypeAHalt, TypeATransfer, TypeBRequest, TypeBTransfer
from drivers.errors import BadReply, OutcomeUnknown, RfidError, TagError, only_looking, sized
from drivers.pn532.codes import CRC_ENABLED, RX_MODE, SAK_ISO_DEP, TX_MODE, Op
from drivers.pn532.polling import Polling
from drivers.tag import Protocol, Tag

# The chip grants a busy card's requests for more time, and says nothing meanwhile.
APDU_TIME = 2.0


@contextmanager
def _card_may_have_acted() -> Iterator[None]:
    """These cards put a refusal in their answer, so an error means that the answer was lost."""
    try:
        yield
    except TagError as error:
        raise OutcomeUnknown.after(error) from error


class SmartCards(Polling, ApduCards, TypeAHalt, TypeATransfer, TypeBRequest, TypeBTransfer):
    def select_type_b(self) -> Tag:
        return self.select("iso14443b")

    def request_type_b(self) -> Atqb:
        self.select_type_b()
        return Atqb.parse(self.target_data)

    def halt_type_a(self) -> None:
        # 0 stands for every target.
        self.request(Op.DESELECT, b"\0")
        self.target = None

    def open_for_apdus(self, protocol: Protocol) -> Tag:
        card = self.select(protocol, rats=protocol == "iso14443a")
        if card.sak is not None and not int(card.sak, 16) & SAK_ISO_DEP:
            # The chip would read the APDU as a MIFARE command, and A0 is a write.
            raise TagError("this card takes no APDUs; use the mifare or ntag commands")
        return card

    def exchange_apdu(self, protocol: Protocol, apdu: bytes) -> bytes:
        with _card_may_have_acted():
            if protocol != "felica":
                return self.data_exchange(apdu, APDU_TIME)
            # Both ways, a FeliCa frame starts with a length that counts itself.
            response = self.data_exchange(bytes([len(apdu) + 1]) + apdu, APDU_TIME)
        if not response or response[0] != len(response):
            raise BadReply("the card's response does not have the length that it states")
        return response[1:]

    def transfer_type_a(self, data: bytes, crc: bool) -> bytes:
        return self._transfer("iso14443a", data, crc)

    def transfer_type_b(self, data: bytes, crc: bool) -> bytes:
        return self._transfer("iso14443b", data, crc)

    def _transfer(self, protocol: Protocol, data: bytes, crc: bool) -> bytes:
        with only_looking():
            # A frame goes out in the modulation of the last poll.
            if self.target is None or self.target.protocol != protocol:
                self.select(protocol)
            tx_mode, rx_mode = sized(self.request(Op.READ_REGISTERS, TX_MODE + RX_MODE), 2)
            self._write_modes(*(mode | CRC_ENABLED if crc else mode & ~CRC_ENABLED for mode in (tx_mode, rx_mode)))
        try:
            with _card_may_have_acted():
                return self.pass_through(data)
        finally:
            # A failure here must not hide what became of the frame.
            with suppress(RfidError):
                self._write_modes(tx_mode, rx_mode)

    def _write_modes(self, tx_mode: int, rx_mode: int) -> None:
        self.request(Op.WRITE_REGISTERS, TX_MODE + bytes([tx_mode]) + RX_MODE + bytes([rx_mode]))
