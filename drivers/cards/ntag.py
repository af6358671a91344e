"""NTAG and MIFARE Ultralight pages."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import Field, model_validator

from drivers.cards.finding import select_card
from drivers.cards.iso14443 import TypeACards
from drivers.cards.writing import Written, write_and_verify
from drivers.commands.call import require_irreversible
from drivers.commands.declaration import CardArgs, CardData, command
from drivers.errors import BadReply, TagError, Unsupported, only_looking
from drivers.tag import Tag
from drivers.values import Bytes

PAGE_SIZE = 4
CAPABILITY_PAGE = 3
FIRST_USER_PAGE = 4
# Every chip of the family has user memory up to here.
SMALLEST_USER_END = 16
# The size byte of the factory's capability container, and that chip's first lock or configuration page:
# NTAG212, NTAG213 (also NTAG203 and Ultralight C), NTAG215, NTAG216.
USER_END = {0x10: 36, 0x12: 40, 0x3E: 130, 0x6D: 226}
# An NTAG212 ends with page 40, so only a later page proves a chip with more user memory.
FIRST_PAGE_PAST_NTAG212 = 41
# A SAK with this bit is a MIFARE Classic, which takes the same read and write codes for its blocks.
SAK_CLASSIC = 0x08


class NtagCards(TypeACards):
    @abstractmethod
    def ntag_read_pages(self, card: Tag, page: int) -> bytes:
        """As many whole pages from `page` on as one request gives: one, or four."""

    @abstractmethod
    def ntag_write_page(self, card: Tag, page: int, data: bytes) -> None: ...

    def ntag_authenticate(self, card: Tag, password: bytes) -> None:
        raise Unsupported("this reader has no command that gives an NTAG its password")


class NtagArgs(CardArgs):
    page: int = Field(ge=0, le=255, description="The first page.")
    password: Annotated[bytes, Bytes(4, secret=True)] | None = Field(None, description="For a protected tag.")


class NtagRead(NtagArgs):
    count: int = Field(1, ge=1, le=256, description="How many pages.")

    @model_validator(mode="after")
    def _fits_a_tag(self) -> Self:
        if self.page + self.count > 256:
            raise ValueError("count: the last page is 255")
        return self


class NtagWrite(NtagArgs):
    data: Annotated[bytes, Bytes(4, 1024, step=4)] = Field(description="Whole pages.")

    @property
    def end(self) -> int:
        return self.page + len(self.data) // PAGE_SIZE

    @model_validator(mode="after")
    def _fits_a_tag(self) -> Self:
        if self.end > 256:
            raise ValueError("data: runs past page 255")
        return self

    def irreversible_because(self) -> str | None:
        return f"writing page {self.page}, which holds uid, lock or OTP bits," if self.page < 4 else None


def open_ntag(reader: NtagCards, uid: bytes | None, password: bytes | None = None) -> Tag:
    card = select_card(reader, reader.select_type_a, uid)
    with only_looking():
        if card.sak is not None and int(card.sak, 16) & SAK_CLASSIC:
            raise TagError("this is a MIFARE Classic card; use the mifare commands")
        if password is not None:
            reader.ntag_authenticate(card, password)
    return card


def read_pages(reader: NtagCards, card: Tag, page: int, count: int) -> bytes:
    data = b""
    while len(data) < count * PAGE_SIZE:
        pages = reader.ntag_read_pages(card, page + len(data) // PAGE_SIZE)
        if not pages or len(pages) % PAGE_SIZE:
            raise BadReply(f"the reader sent {len(pages)} bytes, which are not whole pages")
        data += pages
    return data[: count * PAGE_SIZE]


def user_memory_end(reader: NtagCards, card: Tag) -> int:
    """The first page that may be a lock or configuration page. When in doubt it errs low."""
    magic, _version, size, _access = read_pages(reader, card, CAPABILITY_PAGE, 1)
    end = USER_END.get(size, SMALLEST_USER_END) if magic == 0xE1 else SMALLEST_USER_END
    if end > SMALLEST_USER_END:
        try:
            # The container can be overwritten to claim more than the chip has.
            read_pages(reader, card, FIRST_PAGE_PAST_NTAG212 if end == USER_END[0x12] else end, 1)
        except TagError:
            select_card(reader, reader.select_type_a, card.uid_bytes)
            return SMALLEST_USER_END
    return end


def write_pages(reader: NtagCards, card: Tag, page: int, data: bytes, user_end: int) -> Written:
    def read_back(number: int, _: bytes) -> bytes | None:
        # Lock and OTP bits are ORed in, and a password reads as zeros.
        return read_pages(reader, card, number, 1) if FIRST_USER_PAGE <= number < user_end else None

    return write_and_verify(
        card.uid,
        page,
        data,
        unit=PAGE_SIZE,
        write=lambda number, piece: reader.ntag_write_page(card, number, piece),
        read_back=read_back,
    )


@command("read", repeatable=True)
def ntag_read(reader: NtagCards, args: NtagRead) -> CardData:
    """Read pages of an NTAG or Ultralight."""
    card = open_ntag(reader, args.uid, args.password)
    return CardData(uid=card.uid, data=read_pages(reader, card, args.page, args.count))


@command("write", confidential=True)
def ntag_write(reader: NtagCards, args: NtagWrite) -> Written:
    """Write pages of an NTAG or Ultralight and read them back.

    Pages 0 to 3, and the lock and configuration pages after the user memory, also need `irreversible`. On a
    tag whose capability container names no known chip, that is every page from 16 on.
    """
    card = open_ntag(reader, args.uid, args.password)
    user_end = SMALLEST_USER_END
    if args.end > user_end:
        with only_looking():
            user_end = user_memory_end(reader, card)
    if args.end > user_end:
        what = f"writing page {max(user_end, args.page)}, which may hold lock or configuration bits,"
        require_irreversible(reader.settings, args, what)
    return write_pages(reader, card, args.page, args.data, user_end)
