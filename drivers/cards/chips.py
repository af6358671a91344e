"""What a uid, ATQA and SAK tell about the chip."""

from drivers.tag import Tag

# From the ISO/IEC 7816-6 register; the makers of chips that are common in tags.
MANUFACTURERS = {
    "02": "STMicroelectronics",
    "04": "NXP",
    "05": "Infineon",
    "07": "Texas Instruments",
    "08": "Fujitsu",
    "0E": "Samsung",
    "12": "Inside",
    "15": "Atmel",
    "16": "EM Microelectronic",
    "1A": "Sony",
    "1D": "Fudan",
    "1F": "Melexis",
    "20": "Renesas",
    "23": "Belling",
    "2B": "Maxim",
}
# The SAK names a family, which compatible chips from other makers share.
CHIPS_BY_SAK = {
    "00": "NTAG or Ultralight",
    "08": "MIFARE Classic 1K",
    "88": "MIFARE Classic 1K",
    "09": "MIFARE Mini",
    "18": "MIFARE Classic 4K",
    "20": "ISO 14443-4",
    "28": "ISO 14443-4 with MIFARE Classic 1K",
    "38": "ISO 14443-4 with MIFARE Classic 4K",
}
DESFIRE_ATQAS = ("0344", "0304")


def manufacturer_of(tag: Tag) -> str | None:
    if tag.protocol == "iso15693":
        return MANUFACTURERS.get(tag.uid[2:4])
    # A four-byte uid has no maker's code.
    return MANUFACTURERS.get(tag.uid[:2]) if tag.protocol == "iso14443a" and len(tag.uid) > 8 else None


def chip_of(tag: Tag) -> str | None:
    if tag.sak == "20" and tag.atqa in DESFIRE_ATQAS:
        return "MIFARE DESFire"
    return CHIPS_BY_SAK.get(tag.sak or "")


def is_random(tag: Tag) -> bool:
    """Phones and passports make up a new four-byte uid, starting with 08, for every tap."""
    return tag.protocol == "iso14443a" and len(tag.uid) == 8 and tag.uid.startswith("08")
