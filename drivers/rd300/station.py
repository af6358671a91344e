"""The reader on its port: its settings, a request with its reply, and its own search for cards."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.contract import Driver
from drivers.deframer import Framing
from drivers.errors import InvalidRequest, NoTag, ReplyTimeout, Unsupported, only_looking
from drivers.rd300.codes import KEEP, TUNE_OPS, Action, Op, Status
from drivers.rd300.framing import MOST_DATA, Line, Reply, Request, encode, replies
from drivers.settings import ReaderSettings
from drivers.tag import Protocol
from drivers.values import AnyCase


class Rd300Settings(ReaderSettings):
    can_scan = ("iso14443a", "iso14443b", "iso15693", "fingerprint")
    modes = ("poll", "auto")

    uid_order: Annotated[Literal["normal", "reversed"], AnyCase] = Field(
        "normal", description="`reversed` is for a reader whose own reports hold the uid back to front."
    )

    @model_validator(mode="after")
    def _reports_outpace_departure(self) -> Self:
        if self.mode == "auto" and self.depart_after < 0.2:
            raise ValueError("depart_after: must be 0.2 or more in auto mode, where reports are at least 0.1 s apart")
        return self


class Station(Driver):
    settings: Rd300Settings
    _in_step = True
    # Whether the reader is looking for cards by itself; None if that is not known.
    sensing: bool | None = None

    def framing(self) -> Framing[Reply | Line]:
        return replies()

    def request(self, op: Op, data: bytes = b"", extra_time: float = 0) -> bytes:
        """Return the reply's data. Status 01 raises `NoTag`, though it can also mean that a card refused."""
        reply = self.exchange(op, data, extra_time)
        if reply.status == Status.COMMAND_ERROR:
            raise Unsupported(f"the reader rejected command {op:02X}; this model may lack it", status=reply.status)
        if reply.status == Status.FAILED:
            raise NoTag(status=reply.status)
        return reply.data

    def exchange(self, op: int, data: bytes = b"", extra_time: float = 0) -> Reply:
        if len(data) > MOST_DATA:
            raise InvalidRequest(f"data: a frame of this reader holds at most {MOST_DATA} bytes")
        if not self._in_step:
            # A late reply could pass for that of the same command on another block. The reader answers in
            # order, so none can follow its answer to this.
            with only_looking():
                self._ask(Request(Op.SERIAL))
        return self._ask(Request(op, data), extra_time)

    def act(self, action: Action) -> None:
        affects_sensing = action in (Action.START_SENSING, Action.STOP_SENSING, Action.POWER_CYCLE)
        if affects_sensing:
            self.sensing = None
        self.request(Op.ACTION, bytes([action]), extra_time=1 if action == Action.POWER_CYCLE else 0)
        if affects_sensing:
            self.sensing = action != Action.STOP_SENSING

    def hold_sensing(self) -> None:
        """The reader's own search would deselect a card between two steps."""
        if self.sensing is not False:
            with only_looking():
                self.act(Action.STOP_SENSING)

    def release_sensing(self) -> None:
        """In auto mode, that waits for the start of the stream."""
        if not self.sensing and self.settings.mode == "poll":
            self.act(Action.START_SENSING)

    def sensed_data(self, keep: bool = True) -> bytes:
        """The eight bytes that the reader's own search found last."""
        self.release_sensing()
        return self.request(Op.TAG_DATA, KEEP if keep else b"")

    def tune(self, protocol: Protocol) -> bytes:
        self.hold_sensing()
        with only_looking():
            data = self.request(TUNE_OPS[protocol])
        self.session.notes["tuned"] = protocol
        return data

    def stay_tuned(self, protocol: Protocol) -> None:
        """Tune unless an earlier step did: doing it again might reset the card."""
        if self.session.notes.get("tuned") != protocol:
            self.tune(protocol)

    def transparent(self, protocol: Protocol, data: bytes, crc: bool) -> bytes:
        self.stay_tuned(protocol)
        return self.request(Op.TRANSPARENT_CRC if crc else Op.TRANSPARENT, data)

    def _ask(self, request: Request, extra_time: float = 0) -> Reply:
        # The manual prints the reply to 62 with the command 39.
        ops = (request.op, Op.ACTIVATE_B) if request.op == Op.FINGER_CHECK else (request.op,)
        try:
            reply: Reply = self.channel.exchange(
                encode(request), lambda frame: isinstance(frame, Reply) and frame.op in ops, extra_time
            )
        except ReplyTimeout:
            self._in_step = False
            raise
        self._in_step = True
        return reply
