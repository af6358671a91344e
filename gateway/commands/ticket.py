"""One request on its way to its one reply."""

import json
from typing import Any

from drivers.errors import OutcomeUnknown, RfidError
from gateway.commands.replies import Replies, Respond
from gateway.commands.request import Envelope
from gateway.messages import Reply


class Ticket:
    def __init__(self, replies: Replies, scope: str, command: str, envelope: Envelope, respond: Respond) -> None:
        """An id is unique within its `scope`: a reader's name, or empty for the gateway itself."""
        self.command, self.envelope = command, envelope
        self._replies, self._respond = replies, respond
        self._key = None if envelope.id is None else json.dumps([scope, envelope.id])
        self._noted = False

    def is_first(self) -> bool:
        """False for a repeated id, which gets the first one's reply and must not run."""
        return self._key is None or self._replies.claim(self._key, self._respond)

    def about_to_change_something(self) -> None:
        if self._key is not None and not self._noted:
            crash = OutcomeUnknown.after(RfidError("the gateway stopped while it ran this command"))
            self._replies.note_start(self._key, self._encode(crash))
            self._noted = True

    def finish(self, outcome: dict[str, Any] | RfidError) -> None:
        if self._key is None:
            self._respond(self._encode(outcome))
        else:
            self._replies.finish(self._key, self._encode(outcome))

    def _encode(self, outcome: dict[str, Any] | RfidError) -> bytes:
        return Reply.to(self.envelope.id, self.command, outcome).encode()
