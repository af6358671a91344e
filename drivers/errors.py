"""What can go wrong. Each class carries the error code that a reply reports."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Literal

ErrorCode = Literal[
    "invalid_request",
    "unknown_command",
    "unsupported",
    "forbidden",
    "expired",
    "busy",
    "reader_offline",
    "no_tag",
    "wrong_tag",
    "auth_failed",
    "tag_error",
    "reader_error",
    "timeout",
    "outcome_unknown",
]


class RfidError(Exception):
    """A failure with a `code`, a message for a person, and the reader's own `status` byte if it gave one."""

    code: ClassVar[ErrorCode] = "reader_error"

    def __init__(self, message: str, *, status: int | None = None, **details: Any) -> None:
        super().__init__(message)
        self.status = status
        self.details = details
        # True once it is certain that the failed command changed nothing.
        self.untouched = False


class InvalidRequest(RfidError):
    code = "invalid_request"


class UnknownCommand(RfidError):
    code = "unknown_command"


class Unsupported(RfidError):
    code = "unsupported"


class Forbidden(RfidError):
    code = "forbidden"


class Expired(RfidError):
    code = "expired"


class Busy(RfidError):
    code = "busy"


class ReaderOffline(RfidError):
    code = "reader_offline"


class PortError(ReaderOffline):
    """The port can't be opened, or has gone."""


class CardError(RfidError):
    """The reader works, and reports that the card did not do what was asked."""


class NoTag(CardError):
    code = "no_tag"

    def __init__(
        self,
        message: str = "no card is on the reader; present one, or set `wait`",
        *,
        status: int | None = None,
    ) -> None:
        super().__init__(message, status=status)


class WrongTag(CardError):
    code = "wrong_tag"


class AuthFailed(CardError):
    code = "auth_failed"

    def __init__(
        self,
        message: str = "the card refused the key or password; check it and its type",
        *,
        status: int | None = None,
    ) -> None:
        super().__init__(message, status=status)


class TagError(CardError):
    code = "tag_error"


class ReaderError(RfidError):
    """The reader refused the request."""


class BadReply(ReaderError):
    """The reader answered, but not in a way that says what happened."""


class ReplyTimeout(RfidError):
    code = "timeout"


class OutcomeUnknown(RfidError):
    code = "outcome_unknown"

    @classmethod
    def after(cls, error: RfidError) -> "OutcomeUnknown":
        return cls(
            f"{error}. The command was sent once and may have taken effect; check before you send it again",
            status=error.status,
            **error.details,
        )


@contextmanager
def only_looking() -> Iterator[None]:
    """Wrap the steps ahead of a command's first change, so that a failure there is known to be harmless."""
    try:
        yield
    except RfidError as error:
        error.untouched = True
        raise


@contextmanager
def no_way_back() -> Iterator[None]:
    """Wrap a step that a card may finish even though it leaves the field before it can say so."""
    try:
        yield
    except NoTag as error:
        raise OutcomeUnknown.after(NoTag("the card stopped answering", status=error.status)) from error


def sized(data: bytes, *lengths: int) -> bytes:
    """Return a reply's data if it has one of the expected lengths."""
    if len(data) not in lengths:
        expected = " or ".join(map(str, lengths))
        raise BadReply(f"the reader sent {len(data)} bytes where {expected} were expected")
    return data
