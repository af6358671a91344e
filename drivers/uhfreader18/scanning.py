"""Finding tags. In `mode = "auto"` the reader pushes reports, or else is asked for one inventory after another."""

from drivers.cards.uhf import WORD_SIZE, epc_tag
from drivers.contract import Streaming
from drivers.errors import BadReply
from drivers.tag import Protocol, Tag
from drivers.uhfreader18.codes import LISTS_TAGS, Op, Status
from drivers.uhfreader18.framing import Frame
from drivers.uhfreader18.settings import Family
from drivers.uhfreader18.station import failure
from drivers.uhfreader18.work_mode import WorkModes

# A 288 takes Q and a session. Q = 4 suits some 16 tags, and in session 0 a resting tag answers every time.
INVENTORY_DATA: dict[Family, bytes] = {"18": b"", "288": bytes([4, 0])}
# A 288 may send a frame for each tag. This bounds a reader that never sends its last.
MOST_FRAMES = 4096


def _antenna(mask: int) -> int | None:
    """The first of those that saw the tag."""
    return (mask & -mask).bit_length() or None


def _listed(model: Family, data: bytes) -> list[Tag]:
    """A count, then length and EPC for each tag. A 288 adds an antenna mask, and a strength that is not in dBm."""
    antenna, at, after_epc = (_antenna(data[0]), 2, 1) if model == "288" and data else (1, 1, 0)
    count = int.from_bytes(data[at - 1 : at])
    epcs: list[bytes] = []
    while len(epcs) < count and at < len(data):
        epcs.append(data[at + 1 : at + 1 + data[at]])
        at += 1 + data[at] + after_epc
    if count and (len(epcs), at) != (count, len(data)):
        raise BadReply("the reader's list of tags does not fit its length")
    return [epc_tag(epc, antenna) for epc in epcs if epc]


def tags_in(model: Family, frame: Frame) -> list[Tag]:
    status, data = frame.body[0], frame.body[1:]
    if frame.op == Op.INVENTORY and status in LISTS_TAGS:
        return _listed(model, data)
    if frame.op != Op.REPORT or status != Status.OK or not data:
        return []
    if model == "288":
        return _listed(model, data[:1] + b"\x01" + data[1:])
    return [] if len(data) % WORD_SIZE else [epc_tag(data)]


class Scanning(WorkModes, Streaming):
    # The EPCs that the last scan found.
    seen: frozenset[bytes] = frozenset()
    _inventory_runs = False

    def scan(self, protocol: Protocol) -> list[Tag]:
        self.use_answer_mode()
        self._begin_inventory()
        tags = self._tags_of(self._finish_inventory())
        self.seen = frozenset(tag.uid_bytes for tag in tags)
        return tags

    def start_stream(self) -> None:
        if self._must_be_asked():
            self._begin_inventory()

    def stop_stream(self) -> None:
        """A reader that pushes goes on doing so: it still takes the commands that concern only itself."""
        if self._inventory_runs:
            self.channel.unprompted.extend(self._finish_inventory())

    def stream_in_doubt(self) -> bool:
        return self.answering

    def check_stream(self) -> None:
        self.stop_stream()
        if self._must_be_asked():
            self._begin_inventory()
            frames = self._finish_inventory()
            # A fault is raised from here, as `decode_report` passes over it.
            self._tags_of(frames)
            self.channel.unprompted.extend(frames)

    def decode_report(self, frame: Frame) -> list[Tag]:
        if not self.is_from_reader(frame):
            return []
        if frame.op in (Op.INVENTORY, Op.UNKNOWN) and frame.body[0] != Status.MORE_FOLLOWS:
            self._inventory_runs = False
        # What was pushed just before the change to answer mode may be memory words, which pass for an EPC.
        if frame.op == Op.REPORT and self.answering:
            return []
        try:
            return tags_in(self.settings.model, frame)
        except BadReply:
            return []

    def _must_be_asked(self) -> bool:
        if not self.answering and not self.pushes_reports():
            self.use_answer_mode()
        return self.answering

    def _begin_inventory(self) -> None:
        self.send(Op.INVENTORY, INVENTORY_DATA[self.settings.model])
        self._inventory_runs = True

    def _finish_inventory(self) -> list[Frame]:
        self._inventory_runs = False
        frames = [self.reply_to(Op.INVENTORY)]
        while frames[-1].body[0] == Status.MORE_FOLLOWS and len(frames) < MOST_FRAMES:
            frames.append(self.reply_to(Op.INVENTORY))
        return frames

    def _tags_of(self, frames: list[Frame]) -> list[Tag]:
        tags = {tag.uid: tag for frame in frames for tag in tags_in(self.settings.model, frame)}
        # A fault of one antenna must not hide what the others found.
        if not tags and frames[-1].body[0] not in (*LISTS_TAGS, Status.NO_TAG, Status.POOR_CONTACT):
            raise failure(frames[-1])
        return list(tags.values())
