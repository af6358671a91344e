"""The commands that only a DL990 has."""

from typing import Annotated

from pydantic import Field

from drivers.cards.finding import current_card
from drivers.cards.iso14443 import Atqb
from drivers.commands.declaration import Args, CardArgs, CardResult, Data, Done, command
from drivers.dl990.codes import USER_AREA_SIZE, USER_AREAS, Op
from drivers.dl990.driver import Dl990
from drivers.errors import ReaderError, sized
from drivers.values import Bytes, Model


class Serial(Args):
    serial: Annotated[bytes, Bytes(8)] = Field(description="The new serial number.")


@command("configure", repeatable=True)
def set_serial(reader: Dl990, args: Serial) -> Done:
    """Store a new serial number in the reader."""
    reader.request(Op.SET_SERIAL, args.serial)
    return Done()


class Area(Args):
    area: int = Field(ge=0, lt=USER_AREAS, description="Which of the reader's four areas.")


class AreaRead(Area):
    count: int = Field(USER_AREA_SIZE, ge=1, le=USER_AREA_SIZE, description="How many bytes.")


class AreaWrite(Area):
    data: Annotated[bytes, Bytes(1, USER_AREA_SIZE)] = Field(description="Stored from the area's start.")


def _read_area(reader: Dl990, area: int, count: int) -> bytes:
    return sized(reader.request(Op.READ_USER_DATA, bytes([area, count])), count)


@command("read", repeatable=True)
def user_area_read(reader: Dl990, args: AreaRead) -> Data:
    """Read one of the reader's own data areas."""
    return Data(data=_read_area(reader, args.area, args.count))


@command("configure", repeatable=True)
def user_area_write(reader: Dl990, args: AreaWrite) -> Done:
    """Write one of the reader's own data areas, and read it back."""
    reader.request(Op.WRITE_USER_DATA, bytes([args.area, len(args.data)]) + args.data)
    if _read_area(reader, args.area, len(args.data)) != args.data:
        raise ReaderError("the reader accepted the data but holds other data")
    return Done()


class AnticollisionB(Model):
    several: bool | None = Field(None, description="Whether more than one card answered.")
    card: Atqb | None = None


@command("read", repeatable=True)
def iso14443b_anticollision(reader: Dl990, args: Args) -> AnticollisionB:
    """Run the type B anticollision loop. Some modules only acknowledge it, and the result is then empty."""
    data = sized(reader.request(Op.ANTICOLLISION_B), 1, 13, 15)
    if len(data) == 1:
        return AnticollisionB()
    return AnticollisionB(several=bool(data[0]), card=Atqb.parse(data[1:]))


@command("read", repeatable=True)
def iso14443b_attrib(reader: Dl990, args: CardArgs) -> CardResult:
    """Select a type B card with ATTRIB."""
    card = current_card(reader, "iso14443b", lambda: reader.request_type_b().tag(), args.uid)
    reader.request(Op.ATTRIB_B, card.uid_bytes)
    reader.session.takes_apdus = True
    return CardResult(uid=card.uid)
