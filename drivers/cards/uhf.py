"""EPC Gen2 (UHF) tags: memory banks, locks and kill."""

from abc import abstractmethod
from binascii import crc_hqx
from typing import Annotated, ClassVar, Literal, get_args

from pydantic import BeforeValidator, Field

from drivers.cards.finding import choose
from drivers.cards.writing import Written, spans, write_and_verify
from drivers.commands.declaration import CardArgs, CardData, CardResult, command
from drivers.contract import Driver, Session
from drivers.errors import (
    AuthFailed,
    Forbidden,
    InvalidRequest,
    NoTag,
    RfidError,
    TagError,
    no_way_back,
    only_looking,
    sized,
)
from drivers.tag import Tag
from drivers.values import AnyCase, Bytes, Secret, to_hex

WORD_SIZE = 2
# The EPC bank holds the CRC, the PC word and then the EPC.
PC_WORD, FIRST_EPC_WORD = 1, 2

Bank = Literal["reserved", "epc", "tid", "user"]
BANKS: tuple[Bank, ...] = get_args(Bank)
LockArea = Literal["reserved", "epc", "tid", "user", "access_password", "kill_password"]
LockAction = Literal["unlock", "lock", "permanent_unlock", "permanent_lock"]
Password = Annotated[bytes, Bytes(4, secret=True)]

# In the order of the standard's Lock command, where an action's number is its lock bit and its permalock bit.
LOCKABLE: tuple[LockArea, ...] = ("kill_password", "access_password", "epc", "tid", "user")
LOCK_ACTIONS: tuple[LockAction, ...] = ("unlock", "permanent_unlock", "lock", "permanent_lock")

# The error codes that a tag sends.
MEMORY_OVERRUN, MEMORY_LOCKED, TOO_LITTLE_POWER = 0x03, 0x04, 0x0B
_TAG_PROBLEMS = {
    MEMORY_OVERRUN: "the tag has no such word",
    MEMORY_LOCKED: "that part of the tag is locked; give its access `password`",
    TOO_LITTLE_POWER: "the tag has too little power to write; bring it closer, or raise the power",
}

_OrItsNumber = BeforeValidator(lambda bank: BANKS[bank] if isinstance(bank, int) and 0 <= bank < 4 else bank)


class UhfCards(Driver):
    """Tags are found with `scan("epc_gen2")`. Each primitive touches only the tag with `epc`."""

    # The most words that one request reads or writes.
    uhf_words_at_once: ClassVar[int] = 32

    @abstractmethod
    def uhf_read_words(self, epc: bytes, bank: Bank, word: int, count: int, password: bytes) -> bytes: ...

    @abstractmethod
    def uhf_write_words(self, epc: bytes, bank: Bank, word: int, data: bytes, password: bytes) -> None: ...

    @abstractmethod
    def uhf_lock_area(self, epc: bytes, area: LockArea, action: LockAction, password: bytes) -> None: ...

    @abstractmethod
    def uhf_kill_tag(self, epc: bytes, password: bytes) -> None: ...


def epc_tag(epc: bytes, antenna: int | None = 1, rssi: int | None = None) -> Tag:
    return Tag(uid=to_hex(epc), protocol="epc_gen2", antenna=antenna, rssi=rssi)


def tag_crc(pc_and_epc: bytes) -> bytes:
    return (crc_hqx(pc_and_epc, 0xFFFF) ^ 0xFFFF).to_bytes(2)


def tag_refusal(code: int, status: int) -> TagError:
    """`code` is the tag's own, and `status` the reader's."""
    return TagError(_TAG_PROBLEMS.get(code, "the tag refused, and gave no reason"), status=status)


def parts_of(area: LockArea) -> tuple[LockArea, ...]:
    """The reserved bank has no lock of its own: each of its passwords has one."""
    return ("kill_password", "access_password") if area == "reserved" else (area,)


def find_epc(reader: UhfCards, uid: bytes | None) -> bytes:
    reader.session = Session()
    with only_looking():
        return choose(reader.scan("epc_gen2"), uid).uid_bytes


class Protected(CardArgs):
    password: Password = Field(
        default_factory=lambda: Secret(bytes(4)), description="The access password; zeros by default."
    )


class Words(Protected):
    bank: Annotated[Bank, AnyCase, _OrItsNumber] = Field(description="The memory bank, by name or number.")
    word: int = Field(0, ge=0, le=65535, description="The first two-byte word. The EPC starts at word 2.")


class UhfRead(Words):
    count: int = Field(1, ge=1, le=4096, description="How many words.")


class UhfWrite(Words):
    data: Annotated[bytes, Bytes(2, 8192, step=2)] = Field(description="Whole words.")


class UhfLock(Protected):
    bank: Annotated[LockArea, AnyCase, _OrItsNumber] = Field(description="A bank, or one of the passwords.")
    action: Annotated[LockAction, AnyCase] = Field("lock", description="The permanent ones are final.")


class UhfKill(CardArgs):
    password: Password = Field(description="The kill password.")


@command("read", repeatable=True)
def uhf_read(reader: UhfCards, args: UhfRead) -> CardData:
    """Read words from a UHF tag's `epc`, `tid` or `user` bank."""
    if args.bank == "reserved":
        raise Forbidden("the reserved bank holds the tag's passwords, which never go into a reply")
    epc = find_epc(reader, args.uid)
    data = b"".join(
        sized(reader.uhf_read_words(epc, args.bank, word, count, args.password), count * WORD_SIZE)
        for word, count in spans(args.word, args.count, reader.uhf_words_at_once)
    )
    return CardData(uid=to_hex(epc), data=data)


def _epc_after_write(epc: bytes, word: int, data: bytes) -> bytes:
    """What the tag answers to once `data` is in its EPC bank. A longer PC may leave this a prefix."""
    bank = bytearray(2) + bytes([len(epc) // WORD_SIZE << 3, 0]) + epc
    bank[word * WORD_SIZE : word * WORD_SIZE + len(data)] = data
    words = bank[PC_WORD * WORD_SIZE] >> 3
    return bytes(bank[FIRST_EPC_WORD * WORD_SIZE :][: words * WORD_SIZE])


@command("write")
def uhf_write(reader: UhfCards, args: UhfWrite) -> Written:
    """Write words to a UHF tag and read them back. Writing the EPC changes the tag's uid."""
    if args.bank == "epc" and args.word < PC_WORD:
        raise InvalidRequest("word: word 0 of the EPC bank is the tag's own CRC; the EPC starts at word 2")
    epc = find_epc(reader, args.uid)

    def write(word: int, data: bytes) -> None:
        nonlocal epc
        reader.uhf_write_words(epc, args.bank, word, data, args.password)
        if args.bank == "epc":
            epc = _epc_after_write(epc, word, data)

    return write_and_verify(
        to_hex(epc),
        args.word,
        args.data,
        unit=WORD_SIZE,
        most=reader.uhf_words_at_once,
        write=write,
        read_back=lambda word, data: reader.uhf_read_words(epc, args.bank, word, len(data) // WORD_SIZE, args.password),
    )


@command("irreversible")
def uhf_lock(reader: UhfCards, args: UhfLock) -> CardResult:
    """Lock or unlock a bank or password of a UHF tag."""
    epc = find_epc(reader, args.uid)
    with no_way_back():
        reader.uhf_lock_area(epc, args.bank, args.action, args.password)
    return CardResult(uid=to_hex(epc))


def _is_seen(reader: UhfCards, epc: bytes) -> bool:
    try:
        return any(tag.uid_bytes == epc for tag in reader.scan("epc_gen2"))
    except RfidError:
        return False


@command("irreversible")
def uhf_kill(reader: UhfCards, args: UhfKill) -> CardResult:
    """Silence a UHF tag for good. A tag whose kill password is zero refuses."""
    epc = find_epc(reader, args.uid)
    with no_way_back():
        try:
            reader.uhf_kill_tag(epc, args.password)
        except NoTag as silence:
            # A tag meets a wrong password with silence, just like one that died before it could answer.
            if _is_seen(reader, epc):
                message = "the tag is still alive; check the kill password, or bring the tag closer"
                raise AuthFailed(message, status=silence.status) from None
            raise
    return CardResult(uid=to_hex(epc))
