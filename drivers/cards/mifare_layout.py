"""MIFARE Classic memory: sectors, trailers, access bits and value blocks."""

import struct

BLOCK_SIZE = 16
# A 4K card has 32 sectors of 4 blocks, and then 8 sectors of 16.
FIRST_LARGE_BLOCK = 128
FIRST_LARGE_SECTOR = 32


def sector_of(block: int) -> int:
    if block < FIRST_LARGE_BLOCK:
        return block // 4
    return FIRST_LARGE_SECTOR + (block - FIRST_LARGE_BLOCK) // 16


def blocks_of(sector: int) -> range:
    if sector < FIRST_LARGE_SECTOR:
        return range(sector * 4, sector * 4 + 4)
    first = FIRST_LARGE_BLOCK + (sector - FIRST_LARGE_SECTOR) * 16
    return range(first, first + 16)


def index_in_sector(block: int) -> int:
    return block - blocks_of(sector_of(block))[0]


def is_trailer(block: int) -> bool:
    return block == blocks_of(sector_of(block))[-1]


def access_bits_agree(trailer: bytes) -> bool:
    """Each access bit is stored twice, once inverted. A card blocks for good a sector where they differ."""
    inverted = trailer[6] | (trailer[7] & 0x0F) << 8
    plain = trailer[7] >> 4 | trailer[8] << 4
    return inverted ^ plain == 0xFFF


def without_keys(trailer: bytes) -> bytes:
    return bytes(6) + trailer[6:10] + bytes(6)


def encode_value(value: int, address: int) -> bytes:
    return struct.pack("<iii4B", value, ~value, value, address, address ^ 0xFF, address, address ^ 0xFF)


def decode_value(block: bytes) -> int | None:
    """The value, or None if the block is not in value format."""
    value: int = struct.unpack_from("<i", block)[0]
    return value if block == encode_value(value, block[12]) else None
