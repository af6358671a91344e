"""The space in front of a simulated reader, and what every virtual card has in common."""

import threading
from enum import Enum, auto
from typing import ClassVar, TypeVar

from drivers.tag import Protocol
from drivers.values import to_hex


class Why(Enum):
    WRONG_KEY = auto()
    DENIED = auto()
    NO_SUCH_ADDRESS = auto()
    NOT_SUPPORTED = auto()


class Refused(Exception):
    """The card said no. Each simulator turns `why` into its own reader's status."""

    def __init__(self, why: Why) -> None:
        super().__init__(why.name)
        self.why = why


class Card:
    protocol: ClassVar[Protocol]

    def __init__(self, uid: bytes) -> None:
        # In the order that events use, whatever order the air or a reader has.
        self.uid = uid
        self.power_up()

    @property
    def uid_hex(self) -> str:
        return to_hex(self.uid)

    def power_up(self) -> None:
        """Forget all that a card forgets outside a field."""


C = TypeVar("C", bound=Card)


class Field:
    """Safe to change from any thread. A card can move between the fields of different readers."""

    def __init__(self, *cards: Card) -> None:
        self._lock = threading.Lock()
        self._antenna_of: dict[Card, int] = {}
        self._radio_on = True
        for card in cards:
            self.place(card)

    def place(self, card: Card, antenna: int = 1) -> None:
        card.power_up()
        with self._lock:
            self._antenna_of[card] = antenna

    def remove(self, card: Card) -> None:
        with self._lock:
            self._antenna_of.pop(card, None)

    def clear(self) -> None:
        with self._lock:
            self._antenna_of.clear()

    def switch_radio(self, on: bool) -> None:
        self._radio_on = on
        if not on:
            for card in self.placed():
                card.power_up()

    def placed(self) -> list[Card]:
        with self._lock:
            return list(self._antenna_of)

    def cards(self, kind: type[C], antenna: int | None = None) -> list[C]:
        """The powered cards of one kind, in the order in which they came."""
        with self._lock:
            return [
                card
                for card, at in self._antenna_of.items()
                if self._radio_on and isinstance(card, kind) and antenna in (None, at)
            ]
