"""EPCs as GS1 identifiers. epcpy is imported when the first GS1 tag is seen."""

from contextlib import suppress
from urllib.parse import unquote

from pydantic import Field

from drivers.values import Model

# The header byte of each encoding, with its length in bits: SGTIN, SSCC, SGLN, GRAI and GIAI.
BITS = {"30": 96, "31": 96, "32": 96, "33": 96, "34": 96, "36": 198, "37": 170, "38": 202, "39": 195}


class Gs1(Model):
    scheme: str = Field(description="sgtin, sscc, sgln, grai or giai.")
    uri: str = Field(description="The EPC's pure identity URI.")
    key: str = Field(description="The GTIN, SSCC, GLN, GRAI or GIAI.")
    gtin: str | None = Field(None, description="For an SGTIN: 14 digits.")
    serial: str | None = Field(None, description="For an SGTIN, SGLN or GRAI.")


def decode_epc(epc: str) -> Gs1 | None:
    """None for an EPC that is not GS1, or only starts like one."""
    bits = BITS.get(epc[:2])
    if bits is None or not 0 <= len(epc) * 4 - bits < 16:
        return None
    from epcpy.utils import parsers

    # It raises KeyError, ValueError and others, besides its own error, for bits that make no sense.
    with suppress(Exception):
        identity = parsers.binary_to_tag_encodable(f"{int(epc, 16):0{len(epc) * 4}b}"[:bits])
        scheme, _, value = identity.epc_uri.removeprefix("urn:epc:id:").partition(":")
        key = parsers.epc_pure_identity_to_gs1_key(identity.epc_uri)
        serial = unquote(value.split(".", 2)[2]) if scheme in ("sgtin", "sgln", "grai") else None
        return Gs1(scheme=scheme, uri=identity.epc_uri, key=key, gtin=key if scheme == "sgtin" else None, serial=serial)
    return None
