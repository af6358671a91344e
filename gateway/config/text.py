"""Reads a TOML file however an editor saved it."""

import codecs
import logging
import re
import tomllib
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)

# UTF-32 first: its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class ConfigError(Exception):
    """A mistake of the user's. Each line of the message names a setting or a line of the file."""


def read_toml(path: Path) -> dict[str, Any]:
    try:
        text = _decode(path.read_bytes(), path)
    except OSError as error:
        raise ConfigError(f"can't read it: {error.strerror}; config.example.toml shows what goes in it") from None
    except UnicodeError:
        raise ConfigError("its text is damaged; save it as UTF-8") from None
    # Ctrl-Z ends some DOS files, and a no-break space comes along with text pasted from a web page.
    text = re.sub(r"\r\n?|\r", "\n", text.replace("\r\r\n", "\n")).lstrip("\ufeff").rstrip("\x1a\0")
    text = re.sub(r"(?m)^[ \t\xa0]+|[ \t\xa0]+$", "", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{error}{_hint(text, str(error))}") from None


def _decode(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    # Code pages differ only outside ASCII, which matters only outside comments.
    for number, line in enumerate(text.splitlines(), 1):
        if not re.sub(r"""#[^"']*$|^\s*#.*""", "", line).isascii():
            log.warning("%s, line %d: not UTF-8, so read as Windows-1252; save it as UTF-8 to be sure", path, number)
    return text


def _hint(text: str, message: str) -> str:
    """The line itself is not quoted: it may hold a password."""
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if re.search("[\u2018\u2019\u201c-\u201e]", line):
        return '; use straight quotes (") in place of curly ones'
    if "\xa0" in line:
        return "; replace the no-break space with an ordinary one"
    if "\\" in line:
        return "; put text with a backslash in 'single quotes'"
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "; write true and false in lower case"
    if re.search(r"""=\s*[^\s"'\[{]""", line):
        return '; put text in "quotes", and write decimals with a point'
    if "overwrite" in message or "twice" in message:
        return "; each setting and each [section] may appear once"
    return '; a line is a [section] or name = "value"'
