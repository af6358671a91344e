"""The settings of a FirmSYS reader."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.firmsys.codes import CALIBRATIONS
from drivers.settings import Baud, ReaderSettings, Timeout


def _known_calibration(value: int) -> int:
    if value not in CALIBRATIONS:
        raise ValueError("must be 0 or 4")
    return value


Calibration = Annotated[
    int, AfterValidator(_known_calibration), Field(description="0, or 4 for tags that do not answer at 0.")
]


class FirmsysSettings(ReaderSettings):
    can_scan = ("iso14443a", "iso15693")
    modes = ("poll", "auto")

    baud: Baud = 115200
    # Longer than the reader's own timeout.
    timeout: Timeout = 0.7
    rf_calibration: Calibration = 0
    anticollision_gap: float | None = Field(
        None, gt=0, le=0.5, description="Seconds of quiet that end a list of tags: 0.03, or 0.12 over a network."
    )

    @model_validator(mode="before")
    @classmethod
    def _default_to_what_the_stream_carries(cls, given: Any) -> Any:
        if isinstance(given, dict) and str(given.get("mode")).strip().lower() == "auto":
            return {"protocols": ("iso15693",), **given}
        return given

    @model_validator(mode="after")
    def _stream_carries_the_protocols(self) -> Self:
        if self.mode == "auto" and self.protocols != ("iso15693",):
            raise ValueError('protocols: in auto mode this reader reports only iso15693; use mode = "poll"')
        return self
