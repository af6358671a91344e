"""Virtual cards for the commands that only an RD300 has."""

from dataclasses import dataclass

from drivers.rd300.codes import FILE_SIZE
from drivers.simulation.field import Why
from drivers.simulation.smart_cards import IsoDepCard, TypeBCard


@dataclass
class File:
    keys: dict[int, bytes]
    data: bytes = bytes(FILE_SIZE)
    # A file that holds an SID in its first eight bytes gives it up to these sixteen.
    sid_keys: bytes | None = None


class CpuCard(IsoDepCard):
    def __init__(self, uid: bytes, files: dict[bytes, File]) -> None:
        """A file is named by its application's two bytes and its own."""
        super().__init__(uid)
        self.files = files

    def open(self, name: bytes, key_number: int, key: bytes) -> File:
        if name not in self.files or self.files[name].keys.get(key_number) != key:
            raise self.refuse(Why.WRONG_KEY)
        return self.files[name]


class ChinaIdCard(TypeBCard):
    guid = bytes.fromhex("3102A4C7190B5E66")


class CepasCard(TypeBCard):
    can = bytes.fromhex("1111222233334444")
    csn = bytes.fromhex("5A6B7C8D9EAF1021")
