"""A virtual ISO 15693 tag that speaks the standard's air protocol, with NXP's EAS commands."""

from drivers.cards.iso15693 import ADDRESSED, NXP, OPTION, TEXAS_INSTRUMENTS, WRITES, Code
from drivers.simulation.field import Card, Field, Refused, Why

SELECTED_ONLY = 0x10
INFINEON = 0x05
EAS_SET, EAS_RESET, EAS_LOCK, EAS_ALARM, GET_RANDOM = 0xA2, 0xA3, 0xA4, 0xA5, 0xB2
FIRST_CUSTOM_CODE = 0xA0
EAS_SEQUENCE = bytes.fromhex("2FB36270D5A7907FE8B18038D281497682DA9A866FAF8BB0F19CD112A57237EF")


class Iso15693Card(Card):
    """`uid` starts with E0. Its second byte, the maker, decides the tag's quirks."""

    protocol = "iso15693"

    def __init__(self, uid: bytes, blocks: int = 28) -> None:
        self.blocks = [bytes(4)] * blocks
        self.afi = self.dsfid = 0
        self.eas = False
        # Block numbers, and "afi", "dsfid" and "eas".
        self.locked: set[int | str] = set()
        super().__init__(uid)

    @property
    def air_uid(self) -> bytes:
        return self.uid[::-1]

    def power_up(self) -> None:
        self.quiet = self.selected = False

    def transceive(self, request: bytes) -> bytes | None:
        """The response after its flags byte, or None if the request is not for this tag."""
        flags, code, rest = request[0], request[1], request[2:]
        if code >= FIRST_CUSTOM_CODE:
            if rest[:1] != self.uid[1:2]:
                return None
            rest = rest[1:]
        if flags & ADDRESSED:
            if rest[:8] != self.air_uid:
                self.selected &= code != Code.SELECT
                return None
            rest = rest[8:]
        elif self.quiet or (flags & SELECTED_ONLY and not self.selected):
            return None
        if self.uid[1] == INFINEON:
            return None
        if code in WRITES and bool(flags & OPTION) != (self.uid[1] == TEXAS_INSTRUMENTS):
            raise Refused(Why.NOT_SUPPORTED)
        if code >= FIRST_CUSTOM_CODE:
            return self._custom(code)
        return self._change(code, rest) if code in WRITES else self._ask(code, rest)

    def _ask(self, code: int, rest: bytes) -> bytes:
        match code, *rest:
            case Code.READ, block:
                return self.blocks[self._span(block, 1)[0]]
            case Code.READ_MULTIPLE, block, more:
                return b"".join(self.blocks[number] for number in self._span(block, more + 1))
            case Code.SECURITY, block, more:
                return bytes(number in self.locked for number in self._span(block, more + 1))
            case (Code.SYSTEM_INFO,):
                return b"\x0f" + self.air_uid + bytes([self.dsfid, self.afi, len(self.blocks) - 1, 3, 1])
            case (Code.STAY_QUIET | Code.SELECT | Code.RESET_TO_READY,):
                self.quiet, self.selected = code == Code.STAY_QUIET, code == Code.SELECT
                return b""
        raise Refused(Why.NOT_SUPPORTED)

    def _change(self, code: int, rest: bytes) -> bytes:
        match code, *rest:
            case Code.WRITE, block, _, _, _, _:
                self.blocks[self._unlocked_block(block)] = rest[1:]
            case Code.LOCK, block:
                self.locked.add(self._unlocked_block(block))
            case Code.WRITE_AFI, value:
                self._require_unlocked("afi")
                self.afi = value
            case Code.WRITE_DSFID, value:
                self._require_unlocked("dsfid")
                self.dsfid = value
            case (Code.LOCK_AFI | Code.LOCK_DSFID,):
                name = "afi" if code == Code.LOCK_AFI else "dsfid"
                self._require_unlocked(name)
                self.locked.add(name)
            case _:
                raise Refused(Why.NOT_SUPPORTED)
        return b""

    def _custom(self, code: int) -> bytes | None:
        if self.uid[1] != NXP or code not in (EAS_SET, EAS_RESET, EAS_LOCK, EAS_ALARM, GET_RANDOM):
            raise Refused(Why.NOT_SUPPORTED)
        if code == GET_RANDOM:
            return b"\x8d\x73"
        if code == EAS_ALARM:
            return EAS_SEQUENCE if self.eas else None
        self._require_unlocked("eas")
        if code == EAS_LOCK:
            self.locked.add("eas")
        else:
            self.eas = code == EAS_SET
        return b""

    def _span(self, block: int, count: int) -> range:
        if block + count > len(self.blocks):
            raise Refused(Why.NO_SUCH_ADDRESS)
        return range(block, block + count)

    def _unlocked_block(self, block: int) -> int:
        self._require_unlocked(self._span(block, 1)[0])
        return block

    def _require_unlocked(self, what: int | str) -> None:
        if what in self.locked:
            raise Refused(Why.DENIED)


def inventory(field: Field, antenna: int | None = None) -> list[Iso15693Card]:
    return [card for card in field.cards(Iso15693Card, antenna) if not card.quiet]


def broadcast(field: Field, request: bytes, antenna: int | None = None) -> bytes | None:
    """Every tag hears a request, so a plain write reaches them all. Returns the first response, if any."""
    responses = [card.transceive(request) for card in field.cards(Iso15693Card, antenna) if len(request) > 1]
    return next((response for response in responses if response is not None), None)
