"""What the gateway publishes. A field that is None is left out."""

from typing import Any, Literal, Self

from pydantic import ConfigDict, Field

from drivers.cards.formats import Wiegand
from drivers.cards.gs1 import Gs1
from drivers.errors import ErrorCode, RfidError
from drivers.settings import Level
from drivers.tag import Tag
from drivers.values import Model
from gateway.config.model import EventType

State = Literal["online", "offline"]
DepartReason = Literal["left", "reader_offline", "paused", "shutdown"]
RequestId = str | int


class Message(Model):
    def encode(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, exclude_none=True)


class Error(Model):
    """Some errors add `written`, or `step` and `results`."""

    model_config = ConfigDict(extra="allow")

    code: ErrorCode
    message: str
    status: str | None = Field(None, description="The reader's own status byte, in hex.")

    @classmethod
    def of(cls, error: RfidError) -> Self:
        status = None if error.status is None else f"{error.status:02X}"
        return cls(code=error.code, message=str(error), status=status, **error.details)


class DescribedTag(Tag, Message):
    """A tag, with what else is known of it."""

    chip: str | None = Field(None, description="The chip's family, where the reader gives the SAK.")
    manufacturer: str | None = None
    random: Literal[True] | None = Field(None, description="A throw-away uid, as from a phone.")
    gs1: Gs1 | None = None
    formats: dict[str, str | Wiegand] | None = Field(None, description="The spellings that `formats` asks for.")
    ndef: list[dict[str, Any]] | None = Field(None, description="On arrival, with `read_ndef`: the records.")
    data: dict[str, str] | None = Field(None, description="On arrival: what `read_on_arrival` read, by name.")
    errors: dict[str, Error] | None = Field(None, description="On arrival: the reads that failed, by name.")


class Event(Message):
    """A tag arrived, departed or was read."""

    id: str = Field(description="`run` and `seq`. A resent event keeps it.")
    run: str = Field(description="Random for each start of the process.")
    seq: int = Field(description="Counts from 1 within the run, across all readers.")
    time: str = Field(description="UTC, to the millisecond.")
    type: EventType
    gateway: str
    reader: str
    tag: DescribedTag
    reads: int | None = Field(None, description="On departure: how often the tag was seen.")
    dwell: float | None = Field(None, description="On departure: seconds from the first sighting to the last.")
    reason: DepartReason | None = Field(None, description="On departure: why.")
    initial: Literal[True] | None = Field(None, description="The tag already lay there when scanning began.")
    clock_synced: Literal[False] | None = Field(None, description="The kernel calls its clock unsynchronised.")
    delayed: Literal[True] | None = Field(None, description="Sent more than 2 s after it happened.")


def encode_reads(
    run: str, first_seq: int, time: str, synced: bool, gateway: str, reader: str, tags: list[bytes]
) -> list[bytes]:
    """What `Event.encode` gives for `read` events, ten times as fast: they can come by the thousand each second.

    `tags` are encoded already. The other texts need no escaping, being names, hex digits and a time.
    """
    template = (
        f'{{"id":"{run}-%d","run":"{run}","seq":%d,"time":"{time}","type":"read",'
        f'"gateway":"{gateway}","reader":"{reader}","tag":%b'
    ).encode() + (b"}" if synced else b',"clock_synced":false}')
    return [template % (seq, seq, tag) for seq, tag in enumerate(tags, first_seq)]


class Present(Message):
    """The tags in a reader's field."""

    count: int
    tags: list[str] = Field(description="At most 200 uids.")


class GatewayStatus(Message):
    """Whether the gateway is connected. It is also the last will."""

    state: State
    version: str
    run: str
    host: str
    pid: int
    groups: list[str]


class ReaderStatus(Message):
    """Whether a reader works, and what it is. It holds only while its gateway is online."""

    state: State
    driver: str
    port: str
    model: str | None = None
    firmware: str | None = None
    serial: str | None = None
    reason: str | None = Field(None, description="Why it is offline, and the way out.")
    paused: Literal[True] | None = None
    notice: str | None = Field(None, description="What to change in the config.")
    allow: list[Level]
    commands: list[str]


class Backlog(Model):
    depth: int = Field(description="Events that the broker has not acknowledged.")
    oldest: float = Field(description="Age of the oldest of them, in seconds.")
    dropped: int = Field(description="Events given up in this run because there was no room.")
    set_aside: int = Field(description="Events written to set-aside.jsonl in this run.")


class Broker(Model):
    connected: bool
    url: str | None = None
    version: str | None = None
    connects: int


class ReaderHealth(Model):
    state: State
    present: int
    reads: int
    events: int
    commands: int
    errors: int = Field(description="Exchanges that the reader failed.")
    connects: int


class Health(Message):
    """The gateway's vital signs."""

    time: str
    version: str
    uptime: float = Field(description="Seconds.")
    memory: int = Field(description="Resident bytes.")
    backlog: Backlog
    broker: Broker
    readers: dict[str, ReaderHealth]
    problems: list[str] = Field(description="What needs attention, in words.")


class Reply(Message):
    """The answer to a command."""

    id: RequestId | None = None
    command: str
    ok: bool
    result: dict[str, Any] | None = None
    error: Error | None = None

    @classmethod
    def to(cls, id: RequestId | None, command: str, outcome: dict[str, Any] | RfidError) -> Self:
        if isinstance(outcome, dict):
            return cls(id=id, command=command, ok=True, result=outcome)
        return cls(id=id, command=command, ok=False, error=Error.of(outcome))
