"""Bank and social-security cards. The reader runs the whole dialogue with the card, and returns text."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.cards.finding import choose
from drivers.commands.declaration import CardArgs, command
from drivers.compro.codes import SLOTS, Op
from drivers.compro.driver import Compro
from drivers.compro.framing import LINE_END
from drivers.contract import Session
from drivers.errors import BadReply
from drivers.values import AnyCase, Model, printable

# The dialogue takes many APDUs.
DIALOGUE_TIME = 2.0
# Each item of a record is a line that starts with its flag.
BANK_ITEMS = {b"1": "account_number", b"2": "expires", b"3": "name", b"4": "id_number"}
SOCIAL_SECURITY_ITEMS = {
    b"1": "version",
    b"2": "card_number",
    b"3": "issued",
    b"4": "expires",
    b"5": "area_code",
    b"8": "id_number",
    b"9": "name",
    b"A": "gender",
    b"B": "ethnicity",
    b"C": "born",
}


class Slot(CardArgs):
    slot: Annotated[Literal["contactless", "contact"], AnyCase] = Field("contactless", description="Where the card is.")

    @model_validator(mode="after")
    def _uid_is_contactless(self) -> Self:
        if self.uid is not None and self.slot == "contact":
            raise ValueError("uid: a card in the contact slot has none")
        return self


class NumberRequest(Slot):
    once: bool = Field(False, description="Refuse a card that was read already and has not left since.")

    def safe_to_repeat(self) -> bool:
        return not self.once


class AccountNumber(Model):
    account_number: str = Field(description="As printed on the card.")


class BankCard(Model):
    account_number: str | None = Field(None, description="As printed on the card.")
    expires: str | None = Field(None, description="YYMMDD.")
    name: str | None = Field(None, description="The holder's name.")
    id_number: str | None = Field(None, description="The holder's identity number.")


class SocialSecurityCard(Model):
    version: str | None = Field(None, description="Of the specification that the card follows.")
    card_number: str | None = Field(None, description="The card's own number.")
    issued: str | None = Field(None, description="YYYYMMDD.")
    expires: str | None = Field(None, description="YYYYMMDD.")
    area_code: str | None = Field(None, description="Where it was issued.")
    id_number: str | None = Field(None, description="The holder's citizen identity number.")
    name: str | None = Field(None, description="The holder's name.")
    gender: str | None = Field(None, description="The card's code for it.")
    ethnicity: str | None = Field(None, description="The card's code for it.")
    born: str | None = Field(None, description="YYYYMMDD.")


def _fetch(reader: Compro, args: Slot, op: Op, mode: bytes = b"") -> bytes:
    if args.slot == "contactless" and (args.uid or reader.settings.antennas):
        reader.open_type_a(args.uid)
    # The reader selects a card for itself.
    reader.session = Session()
    text = reader.request(op, mode + bytes([SLOTS[args.slot]]), DIALOGUE_TIME)
    if args.uid:
        choose([reader.poll_type_a()], args.uid)
    return text


def _items(record: bytes, names: dict[bytes, str]) -> dict[str, str]:
    lines = record.split(LINE_END)
    items = {names[line[:1]]: printable(line[1:], "gb18030") for line in lines if line[:1] in names}
    if not items:
        raise BadReply("the reader's record holds no known item")
    return items


@command("sensitive", repeatable=True)
def bank_card_number(reader: Compro, args: NumberRequest) -> AccountNumber:
    """Read the account number of a UnionPay card."""
    return AccountNumber(account_number=printable(_fetch(reader, args, Op.BANK_NUMBER, bytes([not args.once]))))


@command("sensitive", repeatable=True)
def bank_card_read(reader: Compro, args: Slot) -> BankCard:
    """Read a UnionPay card's account number, expiry date and, if the card tells, its holder."""
    return BankCard(**_items(_fetch(reader, args, Op.BANK_RECORD), BANK_ITEMS))


@command("sensitive", repeatable=True)
def social_security_read(reader: Compro, args: Slot) -> SocialSecurityCard:
    """Read a Chinese social-security card."""
    return SocialSecurityCard(**_items(_fetch(reader, args, Op.SOCIAL_SECURITY), SOCIAL_SECURITY_ITEMS))
