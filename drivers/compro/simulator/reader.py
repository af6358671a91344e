"""The simulated reader itself: frames, stored settings and read-only mode."""

import struct
from functools import partial

from drivers.compro.codes import CONDUCTANCE_PROTOCOLS, LINK_PROFILES, POWER_OFF, READER_OPS, Op, Status
from drivers.compro.framing import FROM_HOST, Frame, encode
from drivers.compro.report_format import EXTRAS, EXTRAS_SIZE, FORMAT, decode, decode_order
from drivers.compro.settings import ComproSettings
from drivers.compro.simulator.front_end import Failure, FrontEnd, Handlers
from drivers.compro.simulator.other_cards import OtherCards
from drivers.compro.simulator.type_a import TypeA
from drivers.deframer import Framing
from drivers.simulation.field import Card, Field, Refused, Why
from drivers.simulation.simulator import Simulator
from drivers.values import to_hex

ANTENNAS = 4
# The values in the manual's examples.
FACTORY_FORMAT = bytes.fromhex("00 00 01 00 00 FFFFFFFFFFFF 60 0001 01")
FACTORY_CONDUCTANCE, FACTORY_LINK = 0x3F, b"\xd6"


class ComproSimulator(Simulator):
    sees = ("mifare", "mifare4k", "ntag", "desfire", "type_b", "icode", "tag_it", "felica", "uhf")

    def __init__(self, field: Field, settings: ComproSettings) -> None:
        super().__init__(field, settings)
        self.address = settings.address
        self.front_end = FrontEnd(field)
        self.type_a = TypeA(self.front_end)
        self.other_cards = OtherCards(self.front_end)
        self.powered = True
        self.read_only = self.starts_read_only = False
        self.beeps: list[int] = []
        self.conductance = dict.fromkeys(CONDUCTANCE_PROTOCOLS.values(), FACTORY_CONDUCTANCE)
        self.stored = {"format": FACTORY_FORMAT, "extras": bytes(EXTRAS_SIZE), "order": b"", "link": FACTORY_LINK}
        # Take entries out to make a model that lacks them.
        self.handlers: Handlers = {
            **self.type_a.handlers(),
            **self.other_cards.handlers(),
            Op.VERSION: lambda _: b"comPro simulator\0",
            Op.BEEP: self._beep,
            Op.SET_CONDUCTANCE: self._set_conductance,
            Op.GET_CONDUCTANCE: lambda data: bytes([self.conductance[data[0]]]),
            Op.RESET_RADIO: lambda _: self._reset_radio(),
            Op.SWITCH_RADIO: lambda data: field.switch_radio(bool(data[0])),
            Op.SELECT_ANTENNA: self._select_antenna,
            Op.SET_FORMAT: partial(self._store, "format"),
            Op.GET_FORMAT: lambda _: self.stored["format"],
            Op.SET_EXTRAS: partial(self._store, "extras"),
            Op.GET_EXTRAS: lambda _: self.stored["extras"],
            Op.SET_ORDER: partial(self._store, "order"),
            Op.GET_ORDER: lambda _: self.stored["order"],
            Op.UHF_SET_LINK: self._set_link,
            Op.UHF_GET_LINK: lambda _: self.stored["link"],
            Op.SET_MODE: self._set_mode,
            Op.GET_MODE: lambda _: bytes([self.read_only]),
        }

    def framing(self) -> Framing[Frame]:
        return FROM_HOST

    def respond(self, frame: Frame) -> bytes:
        if frame.device not in (0, self.address):
            return b""
        self.powered &= frame.op != POWER_OFF
        if not self.powered:
            return b""
        try:
            body = bytes([Status.OK]) + self._obey(frame)
        except Failure as failure:
            body = bytes([failure.status])
        return encode(Frame(frame.index, self.address, frame.op, body))

    def report(self) -> bytes:
        """The uid of each card, again and again. Only what the manual says enough about is applied to it."""
        if not (self.powered and self.read_only):
            return b""
        cards = [card for card in self.front_end.cards(Card) if card.protocol in self.settings.can_scan]
        return b"".join(self._report_on(card.uid) for card in cards if not getattr(card, "killed", False))

    def reboot(self) -> bytes:
        self.powered, self.read_only = True, self.starts_read_only
        self.front_end.antenna, self.other_cards.uhf_mask = 1, b""
        return super().reboot()

    def _obey(self, frame: Frame) -> bytes:
        if frame.op not in self.handlers:
            raise Failure(Status.UNKNOWN_COMMAND)
        if self.read_only and frame.op not in READER_OPS:
            raise Failure(Status.STILL_BUSY)
        if frame.op in (Op.UHF_INVENTORY, Op.RESET_RADIO):
            self.busy_for = int.from_bytes(frame.body[:2]) / 1000
        try:
            return self.handlers[frame.op](frame.body) or b""
        except Refused as refusal:
            # A MIFARE card says nothing to a wrong key.
            silent = refusal.why is Why.WRONG_KEY and frame.op == Op.MIFARE_AUTHENTICATE
            raise Failure(Status.CARD_TIMEOUT if silent else Status.CARD_ERROR) from None
        except (LookupError, ValueError, struct.error):
            raise Failure(Status.FAILED) from None

    def _report_on(self, uid: bytes) -> bytes:
        style, extras = decode(FORMAT, self.stored["format"]), decode(EXTRAS, self.stored["extras"])
        order = decode_order(self.stored["order"])
        if all(source < len(uid) for source in order):
            uid = bytes(uid[source] for source in order) + uid[len(order) :]
        data = uid[: style["size"] or None][:: 1 if style["direction"] == "forward" else -1]
        if style["notation"] in ("hex_text", "decimal"):
            digits = to_hex(data) if style["notation"] == "hex_text" else str(int.from_bytes(data))
            data = digits.zfill(style["width"]).encode()
        return b"".join((extras["prefix"], data, extras["suffix"]))

    def _beep(self, data: bytes) -> None:
        self.beeps = [*self.beeps[-99:], data[0]]

    def _set_conductance(self, data: bytes) -> None:
        protocol, value = data
        if protocol not in self.conductance:
            raise Failure(Status.FAILED)
        self.conductance[protocol] = value

    def _reset_radio(self) -> None:
        self.field.switch_radio(False)
        self.field.switch_radio(True)

    def _select_antenna(self, data: bytes) -> None:
        if not 1 <= data[0] <= ANTENNAS:
            raise Failure(Status.FAILED)
        if data[0] != self.front_end.antenna:
            for card in self.front_end.cards(Card):
                card.power_up()
        self.front_end.antenna = data[0]

    def _store(self, name: str, data: bytes) -> None:
        if len(data) > 16 if name == "order" else len(data) != len(self.stored[name]):
            raise Failure(Status.FAILED)
        self.stored[name] = data

    def _set_link(self, data: bytes) -> None:
        if data[0] not in LINK_PROFILES:
            raise Failure(Status.FAILED)
        self._store("link", data)

    def _set_mode(self, data: bytes) -> None:
        self.read_only, save = struct.unpack("??", data)
        if save:
            self.starts_read_only = self.read_only
