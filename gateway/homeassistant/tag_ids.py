"""The names by which Home Assistant already knows people's tags."""

import re

from gateway.messages import DescribedTag

# A state in Home Assistant holds 255 characters.
PHONE_APP_URL = re.compile(r"https://www\.home-assistant\.io/tag/([^/?#\s]{1,255})")


def esphome_id(tag: DescribedTag) -> str:
    if tag.protocol == "em4100":
        return str(int.from_bytes(tag.uid_bytes[-4:]))
    return tag.uid_bytes.hex("-").upper()


def phone_app_id(tag: DescribedTag) -> str | None:
    """None if the tag holds no such id, or could not be read."""
    matches = (PHONE_APP_URL.fullmatch(record.get("uri", "")) for record in tag.ndef or ())
    return next((match[1] for match in matches if match), None)
