"""The words that move cards on a simulated reader."""

import time
from collections.abc import Callable
from functools import partial

import typer

from drivers.errors import InvalidRequest
from drivers.simulated import SimulatedReader
from drivers.simulation.field import Card
from drivers.simulation.wallet import KINDS, make_card
from drivers.values import from_hex, suggest, to_hex
from gateway.cli.common import tell

Action = Callable[[], None]

TAP, LONGEST_WAIT = 0.5, 86400
USAGE = {
    "place": ("place [KIND [UID]]", "put a card on the reader"),
    "tap": ("tap [KIND [UID]]", f"place it, and remove it after {TAP} s"),
    "remove": ("remove [KIND [UID]]", "take that card away, or all cards"),
    "wait": ("wait SECONDS", "do nothing"),
    "unplug": ("unplug", "pull the cable"),
    "plug": ("plug", "put it back"),
    "help": ("help", "show this"),
    "quit": ("quit", "stop, as Ctrl-C does"),
}


class Hand:
    def __init__(self, reader: SimulatedReader) -> None:
        self._reader = reader
        self._kinds = reader.simulator.sees
        # A card that comes back still holds what was written to it.
        self._wallet: dict[tuple[str, str], Card] = {}

    def understand(self, line: str) -> Action:
        """Raises `InvalidRequest`. Nothing happens until the result is called."""
        plain: dict[str, Action] = {
            "remove": self._remove_all,
            "unplug": self._unplug,
            "plug": self._plug,
            "help": self.help,
            "quit": _quit,
        }
        with_card = {"place": self._place, "tap": self._tap, "remove": self._remove}
        match line.partition("#")[0].lower().split():
            case []:
                return lambda: None
            case [verb] if verb in plain:
                return plain[verb]
            case [verb, *card] if verb in with_card and len(card) <= 2:
                return partial(with_card[verb], self._card(*card))
            case ["wait", seconds]:
                return partial(time.sleep, _seconds(seconds))
            case words if words[0] in USAGE:
                raise InvalidRequest(f"write it as: {USAGE[words[0]][0]}")
            case words:
                raise InvalidRequest(f"a line starts with one of {', '.join(USAGE)}{suggest(words[0], USAGE)}")

    def help(self) -> None:
        for usage, meaning in USAGE.values():
            tell(f"  {usage:22}{meaning}")
        tell(f"KIND is one of {', '.join(self._kinds)}; the first is the default.")

    def _card(self, kind: str | None = None, uid: str | None = None) -> Card:
        kind = kind or self._kinds[0]
        if kind not in self._kinds:
            raise InvalidRequest(f"this reader sees {', '.join(self._kinds)}{suggest(kind, self._kinds)}")
        uid = _checked_uid(kind, uid) if uid else KINDS[kind][1]
        return self._wallet.setdefault((kind, uid), make_card(kind, uid))

    def _place(self, card: Card) -> None:
        self._reader.field.place(card)
        tell(f"placed {card.uid_hex}")
        if card.protocol not in self._reader.simulator.settings.protocols:
            tell(f'the gateway sees it only with "{card.protocol}" among this reader\'s `protocols`')

    def _remove(self, card: Card) -> None:
        was_there = card in self._reader.field.placed()
        self._reader.field.remove(card)
        tell(f"removed {card.uid_hex}" if was_there else f"{card.uid_hex} is not on the reader")

    def _remove_all(self) -> None:
        for card in self._reader.field.placed():
            self._remove(card)

    def _tap(self, card: Card) -> None:
        self._place(card)
        time.sleep(TAP)
        self._remove(card)

    def _unplug(self) -> None:
        self._reader.host.unplug()
        tell("unplugged")

    def _plug(self) -> None:
        self._reader.host.unplug()
        self._reader.simulator.reboot()
        self._reader.host.plug()
        tell("plugged in")


def _quit() -> None:
    raise typer.Exit


def _seconds(text: str) -> float:
    try:
        if 0 <= float(text) <= LONGEST_WAIT:
            return float(text)
    except ValueError:
        pass
    raise InvalidRequest(f"wait: must be a number of seconds from 0 to {LONGEST_WAIT}")


def _checked_uid(kind: str, text: str) -> str:
    usual = make_card(kind)
    try:
        uid = from_hex(text)
    except ValueError:
        uid = b""
    sizes = range(2, 63, 2) if usual.protocol == "epc_gen2" else [len(usual.uid)]
    if len(uid) not in sizes or (usual.protocol == "iso15693" and uid[0] != usual.uid[0]):
        raise InvalidRequest(f"the uid of this kind of card is hex like {usual.uid_hex}")
    return to_hex(uid)
