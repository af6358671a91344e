"""Ready-made virtual cards, for the demo and for tests."""

from collections.abc import Callable

from drivers.simulation.field import Card
from drivers.simulation.iso15693 import Iso15693Card
from drivers.simulation.mifare import MifareClassic
from drivers.simulation.ntag import Ntag
from drivers.simulation.smart_cards import FelicaCard, IsoDepCard, TypeBCard
from drivers.simulation.uhf import UhfCard


class Em4100Card(Card):
    protocol = "em4100"


# A kind of card, how to make one, and the uid that it has unless it is given another.
KINDS: dict[str, tuple[Callable[[bytes], Card], str]] = {
    "mifare": (MifareClassic, "160FF47F"),
    "mifare4k": (lambda uid: MifareClassic(uid, blocks=256), "CE86AE67"),
    "ntag": (Ntag, "04A1B2C3D4E580"),
    "desfire": (IsoDepCard, "04512A6AB93C80"),
    "type_b": (TypeBCard, "41300A10"),
    "icode": (Iso15693Card, "E004010001E1A368"),
    "tag_it": (lambda uid: Iso15693Card(uid, blocks=64), "E007000011E9804A"),
    "felica": (FelicaCard, "012E4CD0A1B2C3D4"),
    "uhf": (UhfCard, "3074257BF7194E4000001A85"),
    "em4100": (Em4100Card, "0D00319CD0"),
}


def make_card(kind: str, uid: str | None = None) -> Card:
    make, default_uid = KINDS[kind]
    return make(bytes.fromhex(uid or default_uid))
