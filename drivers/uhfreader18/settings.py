"""The settings of a UHFReader18 or UHFReader288."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from drivers.settings import Baud, BusSettings, Protocols

Family = Literal["18", "288"]
BROADCAST = 255

# `model = 288` means "288".
_OrANumber = BeforeValidator(str)


class UhfReader18Settings(BusSettings):
    can_scan = ("epc_gen2",)
    any_address = BROADCAST
    modes = ("poll", "auto")

    baud: Baud = 57600
    protocols: Protocols = ("epc_gen2",)
    address: int = Field(0, ge=0, le=BROADCAST, description="Address on the bus; 255 reaches any reader.")
    model: Annotated[Family, _OrANumber] = Field("18", description="The command set: UHFReader18 or UHFReader288.")
