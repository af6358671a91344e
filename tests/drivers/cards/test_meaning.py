import pytest

from drivers import Tag
from drivers.cards.chips import chip_of, is_random, manufacturer_of
from drivers.cards.formats import spell
from drivers.cards.gs1 import decode_epc


# The encoding examples of GS1's EPC Tag Data Standard, padded to whole words as on a tag.
@pytest.mark.parametrize(
    ("epc", "uri", "key", "serial"),
    [
        ("3074257BF7194E4000001A85", "sgtin:0614141.812345.6789", "80614141123458", "6789"),
        ("3674257BF6B7A659B2C2BF1".ljust(52, "0"), "sgtin:0614141.712345.32a%2Fb", "70614141123451", "32a/b"),
        ("3174257BF4499602D2000000", "sscc:0614141.1234567890", "106141412345678908", None),
        ("3274257BF46072000000162E", "sgln:0614141.12345.5678", "0614141123452", "5678"),
        ("3974257BF46072CD9615F88".ljust(52, "0"), "sgln:0614141.12345.32a%2Fb", "0614141123452", "32a/b"),
        ("3374257BF40C0E400000162E", "grai:0614141.12345.5678", "06141411234525678", "5678"),
        ("3774257BF40C0E59B2C2BF1".ljust(44, "0"), "grai:0614141.12345.32a%2Fb", "061414112345232a/b", "32a/b"),
        ("3474257BF40000000000162E", "giai:0614141.5678", "06141415678", None),
        ("3874257BF59B2C2BF1".ljust(52, "0"), "giai:0614141.32a%2Fb", "061414132a/b", None),
    ],
)
def test_gs1_examples(epc, uri, key, serial):
    gs1 = decode_epc(epc)
    assert (gs1.uri, gs1.scheme, gs1.key, gs1.serial) == (f"urn:epc:id:{uri}", uri.partition(":")[0], key, serial)
    assert gs1.gtin == (key if gs1.scheme == "sgtin" else None)


@pytest.mark.parametrize("epc", ["E2004712C1A060265132010B", "3074", "30FFFFFFFFFFFFFFFFFFFFFF", "3074" + "00" * 14])
def test_other_epcs_are_not_gs1(epc):
    assert decode_epc(epc) is None


@pytest.mark.parametrize(
    ("uid", "protocol", "atqa", "sak", "expected"),
    [
        ("04A1B2C3D4E580", "iso14443a", "0044", "00", ("NTAG or Ultralight", "NXP", False)),
        ("04512A6AB93C80", "iso14443a", "0344", "20", ("MIFARE DESFire", "NXP", False)),
        ("040FF47F", "iso14443a", "0004", "08", ("MIFARE Classic 1K", None, False)),
        ("08C1D2E3", "iso14443a", "0004", "20", ("ISO 14443-4", None, True)),
        ("08C1D2E3", "iso14443b", None, None, (None, None, False)),
        ("E007000011E9804A", "iso15693", None, None, (None, "Texas Instruments", False)),
    ],
)
def test_chip_manufacturer_and_random(uid, protocol, atqa, sak, expected):
    tag = Tag(uid=uid, protocol=protocol, atqa=atqa, sak=sak)
    assert (chip_of(tag), manufacturer_of(tag), is_random(tag)) == expected


def test_formats():
    fob = bytes.fromhex("0D00319CD0")
    assert (spell(fob, "decimal"), spell(fob, "reversed")) == ("0003251408", "D09C31000D")
    assert spell(bytes.fromhex("160FF47F"), "decimal_reversed") == "2146701078"
    assert spell(fob, "wiegand26").model_dump() == {
        "facility": 49,
        "card": 40144,
        "bits": "1" + "001100011001" + "110011010000" + "0",
    }
    assert spell(fob, "wiegand34").bits == "1" + "0000000000110001" + "1001110011010000" + "0"
    assert spell(bytes.fromhex("01000300"), "wiegand26_reversed").bits == "0" + "000000110000" + "000000000001" + "0"
