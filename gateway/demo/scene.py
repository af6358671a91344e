"""Four simulated readers, and a wallet of cards that wander among them until a person takes over."""

import threading
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from typing import Any, Self, cast

from drivers.cards.ndef import END, MESSAGE
from drivers.cards.ndef_areas import UNIT
from drivers.cards.ndef_records import TextRecord, encode_message
from drivers.cards.ntag import FIRST_USER_PAGE
from drivers.registry import make_settings
from drivers.simulated import SimulatedReader
from drivers.simulation.ntag import Ntag
from drivers.simulation.wallet import KINDS, make_card

READERS: dict[str, dict[str, Any]] = {
    "desk": {"driver": "rd300"},
    "door": {"driver": "dl990", "protocols": ["iso14443a", "iso14443b", "iso15693"]},
    "shelf": {"driver": "firmsys", "mode": "auto"},
    "dock": {"driver": "compro", "protocols": ["iso14443a", "iso15693", "felica", "epc_gen2"]},
}
# Settings that are the gateway's own, which a simulator does not know.
GATEWAY_SETTINGS: dict[str, dict[str, Any]] = {"desk": {"read_ndef": True}}
# The same cards visit different readers, and have the same uid on each.
VISITS = (
    ("door", ["mifare"]),
    ("shelf", ["icode", "tag_it"]),
    ("desk", ["ntag"]),
    ("dock", ["uhf", "felica"]),
    ("door", ["mifare", "icode", "type_b"]),
    ("dock", ["mifare"]),
)
STAY, PAUSE = 2.0, 1.5


class Scene:
    """Safe to use from any thread. A card is on one reader at most."""

    def __init__(self, folder: Path) -> None:
        self.readers = {name: SimulatedReader(port=folder / name, **settings) for name, settings in READERS.items()}
        scans = {name: make_settings(**reader.config).protocols for name, reader in self.readers.items()}
        wallet = {kind: make_card(kind) for kind in KINDS}
        # The readers that look for each kind of card.
        self.fits = {kind: [name for name in scans if card.protocol in scans[name]] for kind, card in wallet.items()}
        self.cards = {kind: card for kind, card in wallet.items() if self.fits[kind]}
        _write_text(cast(Ntag, self.cards["ntag"]), "Hello from rfid2mqtt")
        self.wandering = True
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._on_exit = ExitStack()

    def play(self) -> None:
        threading.Thread(target=self._move_cards, name="scene", daemon=True).start()

    def whereabouts(self, kind: str) -> str | None:
        return next((name for name, each in self.readers.items() if self.cards[kind] in each.field.placed()), None)

    def put(self, kind: str, reader: str | None) -> None:
        """A person puts a card on a reader, or with None takes it off. From then on, cards stay where they are."""
        with self._lock:
            self.wandering = False
            self._move(kind, reader)

    def let_wander(self, on: bool) -> None:
        with self._lock:
            if on and not self.wandering:
                for reader in self.readers.values():
                    reader.field.clear()
            self.wandering = on

    def __enter__(self) -> Self:
        for reader in self.readers.values():
            self._on_exit.enter_context(reader)
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._on_exit.close()

    def _move_cards(self) -> None:
        for name, kinds in cycle(VISITS):
            if self._stop.wait(PAUSE):
                return
            self._wander(kinds, name)
            self._stop.wait(STAY)
            self._wander(kinds, None)

    def _wander(self, kinds: list[str], reader: str | None) -> None:
        with self._lock:
            if self.wandering:
                for kind in kinds:
                    self._move(kind, reader)

    def _move(self, kind: str, to: str | None) -> None:
        for reader in self.readers.values():
            reader.field.remove(self.cards[kind])
        if to:
            self.readers[to].field.place(self.cards[kind])


def _write_text(tag: Ntag, text: str) -> None:
    message = encode_message([TextRecord(type="text", text=text)])
    block = bytes([MESSAGE, len(message), *message, END])
    for page, at in enumerate(range(0, len(block), UNIT), FIRST_USER_PAGE):
        tag.pages[page] = block[at : at + UNIT].ljust(UNIT, b"\0")
