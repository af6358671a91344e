"""ISO 15693 on a FirmSYS reader, which takes the standard's requests one block at a time."""

import time

from drivers.cards.finding import choose
from drivers.cards.iso15693 import WRITES, Code, Iso15693OneSlot, Target
from drivers.cards.iso15693_control import Iso15693Control
from drivers.errors import BadReply, NoTag, OutcomeUnknown, ReplyTimeout, RfidError, TagError, only_looking
from drivers.firmsys.codes import ERROR, INFINEON, SINGLE_INVENTORY, START_CODE, Eas, Op
from drivers.firmsys.dialogue import SILENCE, Dialogue
from drivers.firmsys.framing import (
    Shape,
    is_ack,
    is_block,
    is_eas_sequence,
    is_lock_status,
    is_sighting,
    is_system_info,
)
from drivers.tag import Tag, iso15693_tag

# The quiet that ends a list of tags, as a share of the link's gap. On a local port that is 30 ms: 16 for a USB
# adapter that holds bytes back, and 14 for one more round of sixteen slots on the air.
SHARE_OF_GAP = 0.6
# So that a line that never goes quiet can't hold a worker.
LONGEST_ANTICOLLISION = 2.0


def sighted(body: bytes) -> Tag:
    return iso15693_tag(body[2:], dsfid=body[1])


def _request(target: Target, code: Code, parameter: bytes = b"") -> bytes:
    return bytes([target.flags(code), code]) + target.address + parameter


class Vicinity(Dialogue, Iso15693Control, Iso15693OneSlot):
    def anticollision(self, extra_quiet: float = 0) -> list[Tag]:
        """The reader sends one frame for each tag, with no count and no end mark."""
        first = self.ask_field(Op.ANTICOLLISION.request(), is_sighting)
        if not is_sighting(first):
            return []
        quiet = (self.settings.anticollision_gap or SHARE_OF_GAP * self.link.gap) + extra_quiet
        deadline = time.monotonic() + LONGEST_ANTICOLLISION
        tags = {first: self.found(sighted(first))}
        while time.monotonic() < deadline and (body := self.channel.receive(quiet)) is not None:
            self.may_have_reset |= body == START_CODE
            if is_sighting(body):
                tags[body] = self.found(sighted(body))
        return list(tags.values())

    def iso15693_one_slot(self) -> list[Tag]:
        reply = self.ask_field(SINGLE_INVENTORY, is_sighting)
        if not is_sighting(reply):
            raise NoTag("no tag answered, or several did at once; present one alone")
        return [sighted(reply)]

    def iso15693_read_blocks(self, target: Target, block: int, count: int) -> bytes:
        requests = (_request(target, Code.READ, bytes([number])) for number in range(block, block + count))
        return b"".join(self._ask_tag(target, request, is_block) for request in requests)

    def iso15693_security(self, target: Target, block: int, count: int) -> bytes:
        requests = (_request(target, Code.SECURITY, bytes([number, 0])) for number in range(block, block + count))
        return b"".join(self._ask_tag(target, request, is_lock_status) for request in requests)

    def iso15693_system_info(self, target: Target) -> bytes:
        return self._ask_tag(target, _request(target, Code.SYSTEM_INFO), is_system_info)

    def iso15693_write_block(self, target: Target, block: int, data: bytes) -> None:
        self.iso15693_control(target, Code.WRITE, bytes([block]) + data)

    def iso15693_control(self, target: Target, code: Code, parameter: bytes = b"") -> None:
        if code in WRITES:
            self.change_tag(target, _request(target, code, parameter))
        else:
            self._ask_tag(target, _request(target, code, parameter), is_ack)

    def change_tag(self, target: Target, request: bytes) -> None:
        if not target.addressed:
            self._make_sure_it_is_alone(target)
        try:
            self._ask_tag(target, request, is_ack)
        except NoTag as error:
            # A tag can finish a write and leave before it says so.
            raise OutcomeUnknown.after(error) from error

    def eas_sequence(self, target: Target) -> bytes | None:
        """None if the tag's EAS bit is clear: it then does not answer."""
        reply = self.ask_field(Eas.ALARM.request(), is_eas_sequence)
        if is_eas_sequence(reply):
            return reply[1:]
        self._require_present(target)
        return None

    def _ask_tag(self, target: Target, request: bytes, fits: Shape) -> bytes:
        """Return the tag's answer after its flags."""
        reply = self.ask_field(request, fits)
        if fits(reply):
            return reply[1:]
        if reply in (ERROR, START_CODE, SILENCE):
            # None of the three has a cause, so only a second look tells a refusal from a tag that has gone.
            self._require_present(target)
        raise _failure(target, reply)

    def _require_present(self, target: Target) -> None:
        if any(tag.uid == target.hex for tag in self.anticollision()):
            return
        # A quiet tag answers only to its address.
        if not is_block(self.ask_field(_request(Target(target.uid), Code.READ, b"\0"), is_block)):
            raise NoTag("the tag does not answer; hold it still on the reader")

    def _make_sure_it_is_alone(self, target: Target) -> None:
        """Every tag obeys a plain write, and a scan's short wait could miss one. Once for each command."""
        if "alone" not in self.session.notes:
            with only_looking():
                tags = self.anticollision(extra_quiet=2 * self.link.gap)
            choose(tags, None)
            choose(tags, target.uid)
            self.session.notes["alone"] = True


def _failure(target: Target, reply: bytes) -> RfidError:
    """Why a tag that is in the field did not do as asked."""
    hint = "; this reader may be able only to list Infineon tags" if target.manufacturer == INFINEON else ""
    if reply == SILENCE:
        return ReplyTimeout(f"the tag is in the field, but no reply came{hint}")
    if reply == START_CODE:
        return BadReply(f"the reader gave up waiting for the tag, or restarted{hint}")
    return TagError(
        f"the tag refused: that part is locked or does not exist, or the tag lacks the command{hint}",
        status=reply[1] if len(reply) == 2 else None,
    )
