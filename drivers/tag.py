"""What a reader reports: tags, and its own identity."""

from typing import Literal

from pydantic import Field

from drivers.values import Model, to_hex

Protocol = Literal["iso14443a", "iso14443b", "iso15693", "felica", "epc_gen2", "em4100", "fingerprint", "unknown"]


class Tag(Model):
    """One tag in the field. A card has the same `uid` on every reader."""

    uid: str = Field(description="Upper-case hex: ISO 14443 in air order, ISO 15693 from E0, UHF the EPC.")
    protocol: Protocol
    atqa: str | None = Field(None, description="Four hex digits, high byte first, such as 0044.")
    sak: str | None = Field(None, description="Two hex digits.")
    dsfid: str | None = Field(None, description="Two hex digits.")
    antenna: int | None = Field(None, description="Counted from 1.")
    rssi: int | None = Field(None, description="Signal strength in dBm.")
    raw: str | None = Field(None, description="The reader's own bytes, where the uid was inferred.")

    @property
    def uid_bytes(self) -> bytes:
        return bytes.fromhex(self.uid)


def type_a_tag(uid: bytes, atqa: bytes | None = None, sak: int | None = None) -> Tag:
    """`uid` and `atqa` are in the order sent over the air, where the ATQA's low byte comes first."""
    return Tag(
        uid=to_hex(uid),
        protocol="iso14443a",
        atqa=None if atqa is None else to_hex(atqa[::-1]),
        sak=None if sak is None else f"{sak:02X}",
    )


def iso15693_tag(air_uid: bytes, dsfid: int | None = None) -> Tag:
    """`air_uid` is in the order sent over the air: low byte first, E0 last."""
    return Tag(uid=to_hex(air_uid[::-1]), protocol="iso15693", dsfid=None if dsfid is None else f"{dsfid:02X}")


class ReaderInfo(Model):
    """Who the reader says it is."""

    model: str
    firmware: str | None = None
    serial: str | None = None
    address: int | None = Field(None, description="Its own address on an RS-485 bus.")
