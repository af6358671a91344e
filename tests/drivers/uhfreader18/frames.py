def framed(text):
    """The manuals give fields rather than examples. This adds length and CRC as they define them, bit by bit."""
    data = bytes([len(bytes.fromhex(text)) + 2]) + bytes.fromhex(text)
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    return (data + crc.to_bytes(2, "little")).hex()
