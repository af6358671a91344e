"""Serial RFID readers as a library. These names are the public surface for using a reader."""

from drivers.errors import RfidError
from drivers.reader import Reader, open_reader
from drivers.tag import ReaderInfo, Tag

__all__ = ["Reader", "ReaderInfo", "RfidError", "Tag", "open_reader"]
