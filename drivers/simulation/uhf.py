"""A virtual EPC Gen2 tag."""

from drivers.cards.uhf import MEMORY_LOCKED, MEMORY_OVERRUN, Bank, LockAction, LockArea, parts_of
from drivers.simulation.field import Card, Field, Refused, Why

NO_PASSWORD = bytes(4)
# What a tag sends when it refuses. To a wrong password it says nothing.
ERROR_CODES = {Why.NO_SUCH_ADDRESS: MEMORY_OVERRUN, Why.DENIED: MEMORY_LOCKED}


class UhfCard(Card):
    """Its uid is the EPC, and follows writes to the EPC bank."""

    protocol = "epc_gen2"

    def __init__(self, uid: bytes, rssi: int = -55) -> None:
        self.rssi = rssi
        self.killed = False
        self.banks: dict[Bank, bytearray] = {
            # The kill password, then the access password.
            "reserved": bytearray(8),
            "epc": bytearray((bytes([0, 0, len(uid) // 2 << 3, 0]) + uid).ljust(36, b"\0")),
            "tid": bytearray(bytes.fromhex("E2806890 20005004") + uid[-4:].rjust(4, b"\0")),
            "user": bytearray(128),
        }
        self.locks: dict[LockArea, LockAction] = {"tid": "permanent_lock"}
        super().__init__(uid)

    @property
    def pc(self) -> bytes:
        return bytes(self.banks["epc"][2:4])

    def matches(self, bank: Bank, word: int, mask: bytes) -> bool:
        """Whether a Select picks this tag. It compares memory, and knows nothing of where the EPC ends."""
        return self.banks[bank][2 * word :].startswith(mask)

    def read(self, bank: Bank, word: int, count: int, password: bytes) -> bytes:
        span = self._reach(bank, word, count, password, writing=False)
        return bytes(self.banks[bank][span])

    def write(self, bank: Bank, word: int, data: bytes, password: bytes) -> None:
        self.banks[bank][self._reach(bank, word, len(data) // 2, password, writing=True)] = data
        self.uid = bytes(self.banks["epc"][4:][: 2 * (self.pc[0] >> 3)])

    def lock(self, area: LockArea, action: LockAction, password: bytes) -> None:
        if not self._is_secured(password):
            raise Refused(Why.WRONG_KEY)
        for each in parts_of(area):
            now = self.locks.get(each, "unlock")
            if now.startswith("permanent") and now != action:
                raise Refused(Why.DENIED)
            self.locks[each] = action

    def kill(self, password: bytes) -> None:
        if password == NO_PASSWORD or password != self.banks["reserved"][:4]:
            raise Refused(Why.WRONG_KEY)
        self.killed = True

    def _is_secured(self, password: bytes) -> bool:
        if password == self.banks["reserved"][4:]:
            return True
        if password == NO_PASSWORD:
            return False
        raise Refused(Why.WRONG_KEY)

    def _reach(self, bank: Bank, word: int, count: int, password: bytes, *, writing: bool) -> slice:
        secured = self._is_secured(password)
        if 2 * (word + count) > len(self.banks[bank]):
            raise Refused(Why.NO_SUCH_ADDRESS)
        # A lock stops writes to a bank, and also reads of a password.
        areas: list[LockArea] = [bank] if writing else []
        if bank == "reserved":
            areas = ["kill_password" if at < 2 else "access_password" for at in range(word, word + count)]
        for area in areas:
            state = self.locks.get(area)
            if state == "permanent_lock" or (state == "lock" and not secured):
                raise Refused(Why.DENIED)
        return slice(2 * word, 2 * (word + count))


def inventory(field: Field, antenna: int | None = None) -> list[UhfCard]:
    return [card for card in field.cards(UhfCard, antenna) if not card.killed]
