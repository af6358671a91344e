"""A uid as access-control systems spell it."""

from typing import Literal

from pydantic import Field

from drivers.values import Model, to_hex

Format = Literal[
    "reversed", "decimal", "decimal_reversed", "wiegand26", "wiegand26_reversed", "wiegand34", "wiegand34_reversed"
]


class Wiegand(Model):
    facility: int
    card: int
    bits: str = Field(description="The whole frame, with both parity bits.")


def _wiegand(data: bytes) -> Wiegand:
    """Even parity over the first half goes before the data, and odd parity over the second half after it."""
    number = int.from_bytes(data)
    bits = f"{number:0{len(data) * 8}b}"
    first, second = bits[: len(bits) // 2], bits[len(bits) // 2 :]
    frame = f"{first.count('1') % 2}{bits}{1 - second.count('1') % 2}"
    return Wiegand(facility=number >> 16, card=number & 0xFFFF, bits=frame)


def spell(uid: bytes, format: Format) -> str | Wiegand:
    """The numbers use the uid's last bytes; the `_reversed` ones turn the uid round first."""
    if format.endswith("reversed"):
        uid = uid[::-1]
    last_four = uid[-4:].rjust(4, b"\0")
    match format.removesuffix("_reversed"):
        case "decimal":
            return f"{int.from_bytes(last_four):010}"
        case "wiegand26":
            return _wiegand(last_four[1:])
        case "wiegand34":
            return _wiegand(last_four)
    return to_hex(uid)
