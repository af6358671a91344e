"""Choosing the card that a command may touch."""

from collections.abc import Callable

from drivers.contract import Driver, Session
from drivers.errors import NoTag, WrongTag, only_looking
from drivers.tag import Protocol, Tag
from drivers.values import to_hex


def choose(tags: list[Tag], uid: bytes | None) -> Tag:
    """The tag with this uid; with no uid, the only tag. It never guesses among several."""
    by_uid = {tag.uid: tag for tag in tags}
    with only_looking():
        if not by_uid:
            raise NoTag
        if uid is None:
            if len(by_uid) > 1:
                raise WrongTag(f"{len(by_uid)} tags are in the field; name one with `uid`")
            return tags[0]
        if to_hex(uid) not in by_uid:
            raise WrongTag(f"the reader sees {tags[0].uid}, not {to_hex(uid)}; present that card alone")
    return by_uid[to_hex(uid)]


def select_card(reader: Driver, select: Callable[[], Tag], uid: bytes | None) -> Tag:
    """Start afresh with the card that `select` finds, if it is the one asked for."""
    reader.session = Session(wanted=uid)
    with only_looking():
        card = choose([select()], uid)
    reader.session.card = card
    return card


def current_card(reader: Driver, protocol: Protocol, select: Callable[[], Tag], uid: bytes | None) -> Tag:
    """The card that an earlier step of this sequence selected; with none, select one."""
    card = reader.session.card
    if card is None or card.protocol != protocol:
        return select_card(reader, select, uid)
    return choose([card], uid)
