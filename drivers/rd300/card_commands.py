"""The card operations that only an RD300 has."""

from typing import Annotated, Literal

from pydantic import Field

from drivers.cards.finding import choose, select_card
from drivers.cards.writing import Written, write_and_verify
from drivers.commands.declaration import Args, CardArgs, CardData, CardResult, Data, Done, command
from drivers.contract import Session
from drivers.errors import AuthFailed, BadReply, NoTag, TagError, no_way_back
from drivers.rd300.codes import FILE_SIZE, Op
from drivers.rd300.driver import Rd300
from drivers.rd300.proximity import CARD_THINKS, stands_for
from drivers.rd300.reports import infer_tag
from drivers.tag import Tag
from drivers.values import AnyCase, Bytes, Hex, Model, to_hex


class SensedArgs(CardArgs):
    keep: bool = Field(True, description="False erases the data, so that the reader gives it only once.")

    def safe_to_repeat(self) -> bool:
        return self.keep


class Sensed(Data):
    tag: Tag | None = Field(None, description="What the bytes are, if the reader is set to report uids.")


@command("read", repeatable=True)
def read_tag_data(reader: Rd300, args: SensedArgs) -> Sensed:
    """Fetch the eight bytes that the reader's own search found: a uid, or what a `set_*_auto_read` chose."""
    data = reader.sensed_data(args.keep)
    tag = infer_tag(data, reader.settings)
    if args.uid is not None:
        choose([tag] if tag else [], args.uid)
    return Sensed(data=data, tag=tag)


class Tuning(Args):
    protocol: Annotated[Literal["iso14443a", "iso14443b", "iso15693"], AnyCase] = Field(description="The standard.")


class Tuned(Model):
    data: Hex | None = Field(None, description="For ISO 15693, ten bytes that the manual doesn't explain.")


@command("read", repeatable=True)
def tune_radio(reader: Rd300, args: Tuning) -> Tuned:
    """Set the radio up for one standard, until the next scan. Commands that need this do it themselves."""
    reader.session = Session()
    return Tuned(data=reader.tune(args.protocol) or None)


def _ask_type_b(reader: Rd300, uid: bytes | None, op: Op, kind: str) -> CardData:
    card = select_card(reader, reader.select_type_b, uid)
    try:
        data = reader.request(op, extra_time=CARD_THINKS)
    except NoTag as failure:
        choose([reader.find_type_b()], card.uid_bytes)
        raise TagError(f"this is no {kind} card", status=failure.status) from None
    return CardData(uid=card.uid, data=data)


@command("read", repeatable=True)
def china_guid_read(reader: Rd300, args: CardArgs) -> CardData:
    """Read the GUID, the fixed chip number, of a Chinese identity card."""
    return _ask_type_b(reader, args.uid, Op.CHINA_GUID, "Chinese identity")


class Cepas(CardData):
    can: Hex | None = Field(None, description="The card application number, if the reader sent both numbers.")
    csn: Hex | None = Field(None, description="The card serial number, likewise.")


@command("sensitive", repeatable=True)
def cepas_read(reader: Rd300, args: CardArgs) -> Cepas:
    """Read the numbers of a CEPAS payment card."""
    card = _ask_type_b(reader, args.uid, Op.CEPAS, "CEPAS")
    if len(card.data) != 16:
        return Cepas(uid=card.uid, data=card.data)
    return Cepas(uid=card.uid, data=card.data, can=card.data[:8], csn=card.data[8:])


AppKey = Annotated[bytes, Bytes(16, secret=True)]
SidKey = Annotated[bytes, Bytes(8, secret=True)]


class FilePlace(Args):
    app_id: Annotated[bytes, Bytes(2)] = Field(description="The application.")
    file_id: Annotated[bytes, Bytes(2)] = Field(description="The file within it.")
    key_number: int = Field(ge=1, le=8, description="Which of the application's keys.")

    @property
    def place(self) -> bytes:
        return self.app_id + self.file_id + bytes([self.key_number])


class SidKeys(FilePlace):
    key: AppKey = Field(description="The application's key.")
    sid_key: SidKey = Field(description="The first key for the SID.")
    sid_key_2: SidKey = Field(description="The second key for the SID.")


class FileRead(FilePlace, CardArgs):
    key: AppKey | None = Field(None, description="The application's key. Left out, the reader uses its stored key.")


class FileWrite(FileRead):
    data: Annotated[bytes, Bytes(FILE_SIZE)] = Field(description="The whole file.")


class Sid(CardResult):
    sid: Hex


def _ask_cpu_card(reader: Rd300, card: Tag, op: Op, data: bytes = b"") -> bytes:
    refusal = AuthFailed("the card refused; check the application, the file and the keys")
    reply = reader.request_card(card, op, data, refusal, CARD_THINKS)
    if not stands_for(reply[:4], card.uid_bytes):
        raise BadReply(f"the card was swapped: {to_hex(reply[:4])} answered in place of {card.uid}")
    return reply[4:]


@command("configure", repeatable=True)
def cpu_store_sid_keys(reader: Rd300, args: SidKeys) -> Done:
    """Store in the reader where a CPU card keeps its SID, and the keys for it. No card is touched."""
    reader.request(Op.STORE_SID_KEYS, args.place + args.key + args.sid_key + args.sid_key_2)
    return Done()


@command("read", repeatable=True)
def cpu_sid_read(reader: Rd300, args: CardArgs) -> Sid:
    """Read a CPU card's SID, with the keys from `cpu_store_sid_keys`."""
    card = select_card(reader, reader.select_type_a, args.uid)
    return Sid(uid=card.uid, sid=_ask_cpu_card(reader, card, Op.READ_SID))


@command("read", repeatable=True)
def cpu_file_read(reader: Rd300, args: FileRead) -> CardData:
    """Read a 32-byte file of a CPU card."""
    card = select_card(reader, reader.select_type_a, args.uid)
    return CardData(uid=card.uid, data=_ask_cpu_card(reader, card, Op.READ_FILE, args.place + (args.key or b"")))


@command("write")
def cpu_file_write(reader: Rd300, args: FileWrite) -> Written:
    """Write a 32-byte file of a CPU card and read it back."""
    card = select_card(reader, reader.select_type_a, args.uid)
    file = args.place + (args.key or b"")

    def write(_: int, data: bytes) -> None:
        with no_way_back():
            _ask_cpu_card(reader, card, Op.WRITE_FILE, file + data)

    def read_back(*_: object) -> bytes:
        return _ask_cpu_card(reader, card, Op.READ_FILE, file)

    return write_and_verify(card.uid, 0, args.data, unit=FILE_SIZE, write=write, read_back=read_back)
