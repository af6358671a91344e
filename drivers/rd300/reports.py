"""What the reader finds by itself. It gives neither length nor protocol, so both are inferred from the bytes."""

from drivers.rd300.station import Rd300Settings
from drivers.tag import Protocol, Tag
from drivers.values import to_hex

ISO15693_MARK = 0xE0


def infer_tag(raw: bytes, settings: Rd300Settings) -> Tag | None:
    if len(raw) not in (4, 7, 8) or not any(raw):
        return None
    uid = _without_padding(raw[::-1] if settings.uid_order == "reversed" else raw)
    protocol: Protocol
    if len(uid) == 7:
        protocol = "iso14443a"
    elif len(uid) == 4:
        protocol = _protocol_of_four_bytes(settings.protocols)
    elif uid[-1] == ISO15693_MARK:
        protocol, uid = "iso15693", uid[::-1]
    elif uid[0] == ISO15693_MARK:
        protocol = "iso15693"
    elif "fingerprint" in settings.protocols:
        # The reader has been told to report no card that has such a number.
        protocol, uid = "fingerprint", raw
    else:
        protocol = "unknown"
    return Tag(uid=to_hex(uid), protocol=protocol, raw=to_hex(raw))


def _without_padding(data: bytes) -> bytes:
    """Only whole paddings go: a uid may itself end in zeros."""
    if len(data) < 8:
        return data
    if not any(data[4:]):
        return data[:4]
    if not any(data[:4]):
        return data[4:]
    if ISO15693_MARK in (data[0], data[7]):
        return data
    # A seven-byte uid starts with its maker's code, which is never zero.
    if data[0] == 0:
        return data[1:]
    return data[:7] if data[7] == 0 else data


def _protocol_of_four_bytes(protocols: tuple[Protocol, ...]) -> Protocol:
    """A type A uid and a PUPI look alike."""
    if "iso14443b" not in protocols:
        return "iso14443a"
    return "unknown" if "iso14443a" in protocols else "iso14443b"
