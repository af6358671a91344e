"""Four simulated readers, and a wallet of cards that wander among them."""

import threading
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from typing import Any, Self

from drivers.simulated import SimulatedReader
from drivers.simulation.wallet import KINDS, make_card

READERS: dict[str, dict[str, Any]] = {
    "desk": {"driver": "rd300"},
    "door": {"driver": "dl990", "protocols": ["iso14443a", "iso14443b", "iso15693"]},
    "shelf": {"driver": "firmsys", "mode": "auto"},
    "dock": {"driver": "compro", "protocols": ["iso14443a", "iso15693", "felica", "epc_gen2"]},
}
# The same cards visit different readers, and have the same uid on each.
VISITS = (
    ("door", ["mifare"]),
    ("shelf", ["icode", "tag_it"]),
    ("desk", ["ntag"]),
    ("dock", ["uhf", "felica"]),
    ("desk", ["mifare"]),
    ("door", ["icode", "type_b"]),
    ("dock", ["ntag"]),
)
STAY, PAUSE = 2.0, 1.5


class Scene:
    def __init__(self, folder: Path) -> None:
        self.readers = {name: SimulatedReader(port=folder / name, **settings) for name, settings in READERS.items()}
        self.cards = {kind: make_card(kind) for kind in KINDS}
        self._stop = threading.Event()
        self._on_exit = ExitStack()

    def play(self) -> None:
        threading.Thread(target=self._move_cards, name="scene", daemon=True).start()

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
            for kind in kinds:
                self.readers[name].field.place(self.cards[kind])
            self._stop.wait(STAY)
            for kind in kinds:
                self.readers[name].field.remove(self.cards[kind])
