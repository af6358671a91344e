"""ISO 14443 A and B: selecting a card, at once or step by step, and passing frames to it."""

from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import Field

from drivers.cards.finding import choose, current_card, select_card
from drivers.commands.declaration import Args, CardArgs, CardData, CardResult, Data, Done, command
from drivers.contract import Driver, Session
from drivers.errors import no_way_back
from drivers.tag import Protocol, Tag, type_a_tag
from drivers.values import AnyCase, Bytes, Hex, Model

REQUEST_IDLE = 0x26
REQUEST_ALL = 0x52
# Starts a cascade level that holds only three bytes of a longer uid.
CASCADE_TAG = 0x88


class TypeACards(Driver):
    @abstractmethod
    def select_type_a(self) -> Tag:
        """Wake and select a card whatever state it is in, or raise `NoTag`."""


@command("read", repeatable=True)
def iso14443a_activate(reader: TypeACards, args: CardArgs) -> Tag:
    """Find and select a type A card, ready for the next step of a sequence."""
    return select_card(reader, reader.select_type_a, args.uid)


class TypeARequest(TypeACards):
    @abstractmethod
    def request_type_a(self, code: int) -> bytes:
        """Send `REQUEST_IDLE` or `REQUEST_ALL`, and return the ATQA in air order."""


class Request(Args):
    mode: Annotated[Literal["all", "idle"], AnyCase] = Field("all", description="`idle` skips halted cards.")


class Atqa(Model):
    atqa: Hex = Field(description="High byte first.")


@command("read", repeatable=True)
def iso14443a_request(reader: TypeARequest, args: Request) -> Atqa:
    """Send REQA or WUPA, the first step in selecting a type A card."""
    reader.session = Session()
    return Atqa(atqa=reader.request_type_a(REQUEST_ALL if args.mode == "all" else REQUEST_IDLE)[::-1])


class Anticollision(Model):
    uid: Hex = Field(description="This cascade level's part of the uid.")
    several: bool | None = Field(None, description="Whether more than one card answered.")


class TypeASteps(TypeARequest):
    @abstractmethod
    def anticollision_type_a(self, level: int) -> Anticollision: ...

    @abstractmethod
    def select_level_type_a(self, level: int, uid: bytes) -> None: ...


class Cascade(Args):
    level: int = Field(1, ge=1, le=3, description="The cascade level.")


class Select(Cascade):
    uid: Annotated[bytes, Bytes(4)] | None = Field(
        None, description="This level's four bytes; by default, those of the anticollision step before."
    )


@command("read", repeatable=True)
def iso14443a_anticollision(reader: TypeASteps, args: Cascade) -> Anticollision:
    """Run one level of the type A anticollision loop, after `iso14443a_request`."""
    found = reader.anticollision_type_a(args.level)
    reader.session.notes["cascade", args.level] = found.uid
    return found


@command("read", repeatable=True)
def iso14443a_select(reader: TypeASteps, args: Select) -> Done:
    """Select one cascade level of a type A card."""
    part = reader.session.notes.get(("cascade", args.level)) or reader.anticollision_type_a(args.level).uid
    if args.uid is not None:
        choose([type_a_tag(part)], args.uid)
    reader.select_level_type_a(args.level, part)
    reader.session.notes["cascade", args.level] = part
    if part[0] != CASCADE_TAG:
        earlier = (reader.session.notes.get(("cascade", level), b"") for level in range(1, args.level))
        reader.session.card = type_a_tag(b"".join(piece[1:] for piece in earlier) + part)
    return Done()


class TypeAHalt(TypeACards):
    @abstractmethod
    def halt_type_a(self) -> None: ...


@command("read", repeatable=True)
def iso14443a_halt(reader: TypeAHalt, args: CardArgs) -> CardResult:
    """Put a type A card to sleep. The next scan wakes it."""
    card = current_card(reader, "iso14443a", reader.select_type_a, args.uid)
    reader.halt_type_a()
    reader.session = Session()
    return CardResult(uid=card.uid)


class Transfer(CardArgs):
    data: Annotated[bytes, Bytes(1, 250)] = Field(description="The bytes for the card.")


class FrameTransfer(Transfer):
    crc: bool = Field(True, description="Whether the reader adds the CRC.")


class TypeATransfer(TypeACards):
    @abstractmethod
    def transfer_type_a(self, data: bytes, crc: bool) -> bytes: ...


@command("raw")
def iso14443a_transfer(reader: TypeATransfer, args: FrameTransfer) -> Data:
    """Pass a frame to a type A card as it is. With `uid`, that card is selected first."""
    if args.uid is not None:
        current_card(reader, "iso14443a", reader.select_type_a, args.uid)
    with no_way_back():
        return Data(data=reader.transfer_type_a(args.data, args.crc))


class TypeBCards(Driver):
    @abstractmethod
    def select_type_b(self) -> Tag:
        """Find and select a card, or raise `NoTag`. Its uid is the PUPI."""


@command("read", repeatable=True)
def iso14443b_activate(reader: TypeBCards, args: CardArgs) -> Tag:
    """Find and select a type B card, ready for the next step of a sequence."""
    return select_card(reader, reader.select_type_b, args.uid)


class TypeBTransfer(TypeBCards):
    @abstractmethod
    def transfer_type_b(self, data: bytes, crc: bool) -> bytes: ...


@command("raw")
def iso14443b_transfer(reader: TypeBTransfer, args: FrameTransfer) -> Data:
    """Pass a frame to a type B card as it is. With `uid`, that card is selected first."""
    if args.uid is not None:
        current_card(reader, "iso14443b", reader.select_type_b, args.uid)
    with no_way_back():
        return Data(data=reader.transfer_type_b(args.data, args.crc))


class Atqb(CardResult):
    application_data: Hex
    protocol_info: Hex

    @classmethod
    def parse(cls, atqb: bytes) -> "Atqb":
        """`atqb` is 50, the PUPI, four bytes of application data and three of protocol info."""
        return cls(uid=atqb[1:5].hex().upper(), application_data=atqb[5:9], protocol_info=atqb[9:12])

    def tag(self) -> Tag:
        return Tag(uid=self.uid, protocol="iso14443b")


class TypeBRequest(Driver):
    @abstractmethod
    def request_type_b(self) -> Atqb: ...


@command("read", repeatable=True)
def iso14443b_request(reader: TypeBRequest, args: CardArgs) -> Atqb:
    """Send REQB, and decode the card's answer."""
    reader.session = Session()
    atqb = reader.request_type_b()
    choose([atqb.tag()], args.uid)
    return atqb


class ApduCards(Driver):
    @abstractmethod
    def open_for_apdus(self, protocol: Protocol) -> Tag:
        """Select a card and enter its block protocol. Raise `Unsupported` for a protocol the reader lacks."""

    @abstractmethod
    def exchange_apdu(self, protocol: Protocol, apdu: bytes) -> bytes:
        """Send `apdu` once, and return the response with its status word."""


class Apdu(Transfer):
    protocol: Annotated[Literal["iso14443a", "iso14443b", "felica"], AnyCase] = Field(
        "iso14443a", description="The kind of card."
    )


@command("raw")
def apdu(reader: ApduCards, args: Apdu) -> CardData:
    """Send an APDU and return the response. Within a sequence, the card stays active between APDUs."""
    if not reader.session.takes_apdus:
        reader.session = Session()
    card = current_card(reader, args.protocol, lambda: reader.open_for_apdus(args.protocol), args.uid)
    reader.session.takes_apdus = True
    with no_way_back():
        return CardData(uid=card.uid, data=reader.exchange_apdu(args.protocol, args.data))
