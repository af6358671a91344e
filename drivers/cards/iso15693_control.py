"""ISO 15693 tags: locks, AFI, DSFID and states."""

from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import Field

from drivers.cards.iso14443 import Transfer
from drivers.cards.iso15693 import (
    ADDRESSED,
    BlockArgs,
    Blocks,
    Code,
    Iso15693Cards,
    SystemInfo,
    TagArgs,
    Target,
    find_target,
)
from drivers.commands.declaration import CardArgs, CardResult, Data, command
from drivers.errors import CardError, TagError, no_way_back, sized
from drivers.values import Bytes


class Iso15693Control(Iso15693Cards):
    @abstractmethod
    def iso15693_control(self, target: Target, code: Code, parameter: bytes = b"") -> None:
        """Send one of the standard's commands that return no data."""

    @abstractmethod
    def iso15693_security(self, target: Target, block: int, count: int) -> bytes:
        """One status byte for each block."""


class Identifier(TagArgs):
    data: Annotated[bytes, Bytes(1)] = Field(description="The new value.")


class Checked(CardResult):
    verified: bool = Field(description="Whether it could be read back.")


class Locks(CardResult):
    locked: list[bool] = Field(description="One for each block.")


def _send(reader: Iso15693Control, target: Target, code: Code, parameter: bytes = b"") -> CardResult:
    reader.iso15693_control(target, code, parameter)
    return CardResult(uid=target.hex)


def _wake(reader: Iso15693Control, target: Target, code: Code) -> CardResult:
    was_quiet = target.uid in reader.quiet_uids
    reader.uncovered_tags |= was_quiet
    result = _send(reader, target, code)
    if was_quiet:
        reader.quiet_uids.remove(target.uid)
    return result


def _lock(reader: Iso15693Control, args: TagArgs, code: Code, parameter: bytes = b"") -> CardResult:
    target = args.open(reader)
    with no_way_back():
        return _send(reader, target, code, parameter)


def _write(reader: Iso15693Control, args: Identifier, code: Code, field: Literal["afi", "dsfid"]) -> Checked:
    target = args.open(reader)
    reader.iso15693_control(target, code, args.data)
    try:
        stored = getattr(SystemInfo.parse(reader.iso15693_system_info(target)), field)
    except CardError:
        stored = None
    if stored not in (None, args.data):
        raise TagError(f"the tag accepted the new {field.upper()} but still holds another")
    return Checked(uid=target.hex, verified=stored is not None)


@command("irreversible")
def iso15693_lock(reader: Iso15693Control, args: BlockArgs) -> CardResult:
    """Make one block read-only for good."""
    return _lock(reader, args, Code.LOCK, bytes([args.block]))


@command("read", repeatable=True)
def iso15693_lock_status(reader: Iso15693Control, args: Blocks) -> Locks:
    """Tell which blocks are locked."""
    target = args.open(reader)
    status = sized(reader.iso15693_security(target, args.block, args.count), args.count)
    return Locks(uid=target.hex, locked=[bool(byte & 1) for byte in status])


@command("write")
def iso15693_write_afi(reader: Iso15693Control, args: Identifier) -> Checked:
    """Set the application family identifier."""
    return _write(reader, args, Code.WRITE_AFI, "afi")


@command("irreversible")
def iso15693_lock_afi(reader: Iso15693Control, args: TagArgs) -> CardResult:
    """Fix the application family identifier for good."""
    return _lock(reader, args, Code.LOCK_AFI)


@command("write")
def iso15693_write_dsfid(reader: Iso15693Control, args: Identifier) -> Checked:
    """Set the data storage format identifier."""
    return _write(reader, args, Code.WRITE_DSFID, "dsfid")


@command("irreversible")
def iso15693_lock_dsfid(reader: Iso15693Control, args: TagArgs) -> CardResult:
    """Fix the data storage format identifier for good."""
    return _lock(reader, args, Code.LOCK_DSFID)


@command("write", repeatable=True)
def iso15693_stay_quiet(reader: Iso15693Control, args: CardArgs) -> CardResult:
    """Hide a tag from scans until it leaves the field or gets `iso15693_reset_to_ready`. It will depart."""
    target = find_target(reader, args.uid)
    if target.uid not in reader.quiet_uids:
        reader.quiet_uids.append(target.uid)
    return _send(reader, target, Code.STAY_QUIET)


@command("read", repeatable=True)
def iso15693_select(reader: Iso15693Control, args: CardArgs) -> CardResult:
    """Put a tag into the selected state."""
    return _wake(reader, find_target(reader, args.uid), Code.SELECT)


@command("read", repeatable=True)
def iso15693_reset_to_ready(reader: Iso15693Control, args: TagArgs) -> CardResult:
    """Return a selected or quiet tag to the ready state. A quiet one needs its `uid`."""
    return _wake(reader, args.open(reader), Code.RESET_TO_READY)


class Iso15693Transfer(Iso15693Cards):
    @abstractmethod
    def transfer_iso15693(self, request: bytes) -> bytes:
        """`request` runs from the flags to the last byte before the CRC."""


@command("raw")
def iso15693_transfer(reader: Iso15693Transfer, args: Transfer) -> Data:
    """Pass a request to ISO 15693 tags as it is, from the flags up to the CRC.

    With `uid`, the request must be addressed to that tag, or that tag must be alone in the field.
    """
    if args.uid is not None:
        addressed_to_it = bool(args.data[0] & ADDRESSED) and args.uid[::-1] in args.data[2:11]
        find_target(reader, args.uid, addressed_to_it)
    with no_way_back():
        return Data(data=reader.transfer_iso15693(args.data))
