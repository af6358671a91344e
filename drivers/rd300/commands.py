"""The commands that only an RD300 has, for the reader itself."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.cards.mifare import Key, KeyType
from drivers.commands.declaration import Args, Data, Done, command
from drivers.errors import BadReply, ReaderError
from drivers.rd300.codes import EEPROM_ROW, EEPROM_SIZE, FACTORY_RESET, REBOOT, Action, Op
from drivers.rd300.driver import Rd300
from drivers.rd300.framing import MOST_DATA
from drivers.values import AnyCase, Bytes

# The manual gives no times for these.
SYSTEM_TAKES, DES_TAKES = 2.0, 2.0
RESTART_TAKES = 0.3


class Pattern(Args):
    pattern: Annotated[
        Literal[
            "short_beep", "short_beep_green", "short_beep_dark", "long_beep", "long_beep_green", "long_beep_dark",
            "green", "dark",
        ],
        AnyCase,
    ] = Field(description="`short` lasts half a second and the rest one; `dark` turns the light off.")  # fmt: skip


@command("signal", repeatable=True)
def play_signal(reader: Rd300, args: Pattern) -> Done:
    """Play one of the reader's fixed patterns of sound and light."""
    reader.act(Action[args.pattern.upper()])
    return Done()


class ReaderAction(Args):
    action: Annotated[Literal["restore_default", "stop_sensing", "start_sensing", "power_cycle"], AnyCase] = Field(
        description="Sensing is the reader's own search for cards. `power_cycle` turns it off for 0.2 s."
    )


@command("configure", repeatable=True)
def reader_action(reader: Rd300, args: ReaderAction) -> Done:
    """Restore the default signals, control sensing, or cycle the power. Scanning starts sensing again: see `pause`."""
    reader.act(Action[args.action.upper()])
    return Done()


def _restart(reader: Rd300, how: bytes) -> None:
    reader.sensing = None
    reader.request(Op.SYSTEM, how, SYSTEM_TAKES)


@command("configure")
def reboot(reader: Rd300, args: Args) -> Done:
    """Restart the reader. Its USB port may vanish for a moment."""
    _restart(reader, REBOOT)
    return Done()


@command("irreversible")
def factory_reset(reader: Rd300, args: Args) -> Done:
    """Restore the reader's factory settings. The parameters that the configured mode needs are then set again."""
    _restart(reader, FACTORY_RESET)
    reader.channel.drain(RESTART_TAKES)
    reader.connect()
    return Done()


class Address(Args):
    address: int = Field(ge=0, lt=EEPROM_SIZE, description="The first byte.")

    def _ends_within(self, field: str, count: int) -> Self:
        if self.address + count > EEPROM_SIZE:
            raise ValueError(f"{field}: runs past address {EEPROM_SIZE - 1}")
        return self


class EepromRead(Address):
    count: int = Field(EEPROM_ROW, ge=1, le=EEPROM_SIZE, description="How many bytes.")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        return self._ends_within("count", self.count)


class EepromWrite(Address):
    data: Annotated[bytes, Bytes(1, EEPROM_SIZE)] = Field(description="The bytes to store.")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        return self._ends_within("data", len(self.data))


def _rows(address: int, count: int) -> range:
    """A write always carries eight bytes, so the memory is handled in rows of eight."""
    return range(address - address % EEPROM_ROW, address + count, EEPROM_ROW)


def _row(reader: Rd300, address: int, data: bytes = b"") -> bytes:
    """Read a row, or with `data` write it."""
    place = address.to_bytes(2) + bytes([EEPROM_ROW])
    reply = reader.request(Op.EEPROM, place + data)
    if not reply.startswith(place) or len(reply) != len(place) + EEPROM_ROW:
        raise BadReply(f"the reader's reply is not the {EEPROM_ROW} bytes at address {address}")
    return reply[len(place) :]


@command("read", repeatable=True)
def eeprom_read(reader: Rd300, args: EepromRead) -> Data:
    """Read the reader's own 256 bytes of user memory."""
    rows = b"".join(_row(reader, address) for address in _rows(args.address, args.count))
    return Data(data=rows[args.address % EEPROM_ROW :][: args.count])


@command("configure", repeatable=True)
def eeprom_write(reader: Rd300, args: EepromWrite) -> Done:
    """Write to the reader's own user memory, and read it back."""
    new_bytes = dict(enumerate(args.data, args.address))
    for address in _rows(args.address, len(args.data)):
        before = _row(reader, address)
        after = bytes(new_bytes.get(at, old) for at, old in enumerate(before, address))
        if after != before:
            _row(reader, address, after)
            if _row(reader, address) != after:
                raise ReaderError(f"the reader accepted the data at address {address} but holds other data")
    return Done()


class SectorKey(Args):
    sector: int = Field(ge=0, le=39, description="The sector that the key opens.")
    key: Key = Field(description="The key. It can't be read back.")
    key_type: KeyType = "A"


@command("configure", repeatable=True)
def mifare_store_key(reader: Rd300, args: SectorKey) -> Done:
    """Store a sector's key in the reader, for MIFARE commands that give no `key`. No card is touched."""
    reader.request(Op.STORE_KEY, (b"\x60" if args.key_type == "A" else b"\x61") + args.key + bytes([args.sector]))
    return Done()


class DesData(Args):
    data: Annotated[bytes, Bytes(1, MOST_DATA)] = Field(description="Passed on as it is; the manual gives no format.")


@command("raw")
def des_send(reader: Rd300, args: DesData) -> Done:
    """Pass a command to the reader's DES function."""
    reader.request(Op.DES_SEND, args.data, DES_TAKES)
    return Done()


@command("raw")
def des_exchange(reader: Rd300, args: DesData) -> Data:
    """Pass a command to the reader's DES function, and return its answer."""
    return Data(data=reader.request(Op.DES_EXCHANGE, args.data, DES_TAKES))
