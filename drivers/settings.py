"""The settings that every reader has. A driver subclasses them to change defaults and add its own."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, field_validator

from drivers.tag import Protocol
from drivers.values import AnyCase, Model, OneOrMany

Level = Literal["read", "signal", "write", "configure", "irreversible", "sensitive", "raw"]
Mode = Literal["poll", "auto"]

Baud = Annotated[int, Field(ge=300, le=4_000_000, description="Speed of the serial line.")]
Modes = Annotated[Mode, AnyCase, Field(description="`auto` lets the reader report by itself.")]
Protocols = Annotated[
    tuple[Annotated[Protocol, AnyCase], ...], OneOrMany, Field(description="The kinds of tag to look for.")
]
Timeout = Annotated[float, Field(gt=0, le=2, description="Seconds to wait for an ordinary reply.")]


class ReaderSettings(Model):
    can_scan: ClassVar[tuple[Protocol, ...]] = ()
    modes: ClassVar[tuple[Mode, ...]] = ("poll",)

    driver: Annotated[str, AnyCase] = Field(description="The reader's driver.")
    port: str = Field(min_length=1, description="A device path, socket://host:port or rfc2217://host:port.")
    baud: Baud = 9600
    mode: Modes = "poll"
    protocols: Protocols = ("iso14443a", "iso15693")
    timeout: Timeout = 0.5
    poll_interval: float = Field(0.1, ge=0, le=5, description="Seconds from one scan's start to the next.")
    depart_after: float = Field(1.0, gt=0, le=86400, description="Seconds unseen until a tag has departed.")
    confirm: Annotated[Literal["doubtful", "always"], AnyCase] = Field(
        "doubtful", description="Which first sightings need a second, on readers with no checksum."
    )
    allow: Annotated[tuple[Annotated[Level, AnyCase], ...], OneOrMany] = Field(
        ("read", "signal"), description="The levels of command that may run."
    )

    @field_validator("mode")
    @classmethod
    def _reader_has_mode(cls, mode: Mode) -> Mode:
        if mode not in cls.modes:
            raise ValueError(f'this reader has only the mode "{cls.modes[0]}"')
        return mode

    @field_validator("protocols")
    @classmethod
    def _reader_has_protocols(cls, protocols: tuple[Protocol, ...]) -> tuple[Protocol, ...]:
        if not protocols or not set(protocols) <= set(cls.can_scan):
            raise ValueError(f"this reader scans one or more of {', '.join(cls.can_scan)}")
        return tuple(dict.fromkeys(protocols))

    @property
    def station(self) -> int | None:
        """The address on a shared bus, or None for a reader that needs its port to itself."""
        return None


class BusSettings(ReaderSettings):
    """For readers that can share an RS-485 port."""

    # The address to which every reader answers. As a station it counts as 0.
    any_address: ClassVar[int] = 0

    address: int = Field(0, ge=0, le=255, description="Address on the bus; 0 reaches any reader.")

    @property
    def station(self) -> int | None:
        return 0 if self.address == self.any_address else self.address
