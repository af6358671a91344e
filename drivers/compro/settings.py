"""The settings of a comPro reader."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from drivers.settings import Baud, BusSettings

Antenna = Annotated[int, Field(ge=1, le=255)]
ScanTime = Annotated[float, Field(ge=0.001, le=10, description="Seconds that a UHF scan lasts, on each antenna.")]

# `antennas = 2` means a list of one.
_OneOrMany = BeforeValidator(lambda value: [value] if isinstance(value, int) else value)


class ComproSettings(BusSettings):
    can_scan = ("iso14443a", "iso14443b", "iso15693", "felica", "epc_gen2")
    modes = ("poll", "auto")

    baud: Baud = 115200
    address: int = Field(0, ge=0, le=0xFFFF, description="Address on the bus; 0 reaches any reader.")
    antennas: Annotated[tuple[Antenna, ...], _OneOrMany] = Field(
        (), description="The antennas to scan in turn, on a model with several."
    )
    scan_time: ScanTime = 0.05
    apdu_wait: float = Field(0.07, ge=0.01, le=2.55, description="Seconds that a type A card gets for an APDU.")

    @model_validator(mode="after")
    def _antennas_need_polling(self) -> Self:
        if self.antennas and self.mode == "auto":
            raise ValueError('antennas: needs mode = "poll", because the reader\'s own reports name no antenna')
        return self
