"""What the parts of the simulator share."""

from collections.abc import Callable

from drivers.compro.codes import Status
from drivers.simulation.field import C, Field

Handlers = dict[int, Callable[[bytes], bytes | None]]


class Failure(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class FrontEnd:
    """The field as the antenna that is on has it."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.antenna = 1

    def cards(self, kind: type[C]) -> list[C]:
        return self.field.cards(kind, self.antenna)


def first(cards: list[C]) -> C:
    if not cards:
        raise Failure(Status.NO_CARD)
    return cards[0]
