"""The radio of a UHF reader: its power and its band. A reader may store both, so only a change is written."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from drivers.commands.declaration import Args, command
from drivers.contract import Driver
from drivers.errors import InvalidRequest, ReaderError
from drivers.values import AnyCase, Model

Region = Literal["us", "eu", "eu_four_channels", "china_920", "china_840", "korea", "taiwan", "peru", "ukraine"]


class UhfRadio(Driver):
    """Powers are in hundredths of a dBm."""

    power_step: ClassVar[int] = 100

    @abstractmethod
    def read_power(self) -> int | None:
        """None if the reader does not know."""

    @abstractmethod
    def change_power(self, power: int) -> None: ...

    @abstractmethod
    def regions(self) -> Collection[Region]: ...

    @abstractmethod
    def read_region(self) -> Region | None:
        """None for channels that are no whole region."""

    @abstractmethod
    def change_region(self, region: Region) -> None: ...


class NewPower(Args):
    power: float = Field(ge=0, le=33, description="In dBm, rounded down to a step of the reader.")


class Power(Model):
    power: float | None = Field(None, description="In dBm. Absent if the reader does not know it.")


def _in_dbm(power: int | None) -> Power:
    return Power(power=None if power is None else power / 100)


@command("read", repeatable=True)
def get_power(reader: UhfRadio, args: Args) -> Power:
    """Read a UHF reader's transmit power."""
    return _in_dbm(reader.read_power())


@command("configure", repeatable=True)
def set_power(reader: UhfRadio, args: NewPower) -> Power:
    """Set a UHF reader's transmit power, and read it back. Less power shortens the range."""
    wanted = round(args.power * 100) // reader.power_step * reader.power_step
    power = reader.read_power()
    if power != wanted:
        reader.change_power(wanted)
        power = reader.read_power()
    if power is not None and power != wanted:
        raise ReaderError(f"this model can't transmit at {wanted / 100:g} dBm, and is now at {power / 100:g}")
    return _in_dbm(power)


class NewRegion(Args):
    region: Annotated[Region, AnyCase] = Field(description="The band that is legal where the reader stands.")


class CurrentRegion(Model):
    region: Region | Literal["other"] = Field(description="`other` is a band with no name here, or a part of one.")


@command("read", repeatable=True)
def get_region(reader: UhfRadio, args: Args) -> CurrentRegion:
    """Read which band a UHF reader uses."""
    return CurrentRegion(region=reader.read_region() or "other")


@command("configure", repeatable=True)
def set_region(reader: UhfRadio, args: NewRegion) -> CurrentRegion:
    """Set the band that a UHF reader uses, and read it back."""
    if args.region not in reader.regions():
        raise InvalidRequest(f"region: this reader takes {', '.join(reader.regions())}")
    if reader.read_region() != args.region:
        reader.change_region(args.region)
        if reader.read_region() != args.region:
            raise ReaderError(f"this model did not take the region {args.region}; check with get_region")
    return CurrentRegion(region=args.region)
