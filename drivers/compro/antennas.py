"""Looking for tags on each antenna, and staying with the one that has the card."""

from collections.abc import Callable

from drivers.cards.finding import choose
from drivers.compro.codes import Op
from drivers.compro.station import Station
from drivers.errors import BadReply, CardError, NoTag, ReaderError, WrongTag
from drivers.tag import Tag

Look = Callable[[], list[Tag]]


class Antennas(Station):
    # None until one is selected.
    antenna: int | None = None

    def select_antenna(self, antenna: int) -> None:
        self.antenna = None
        self.request(Op.SELECT_ANTENNA, bytes([antenna]))
        self.antenna = antenna

    def survey(self, look: Look) -> list[Tag]:
        """What `look` finds on all antennas. A tag that several can see is listed with the first."""
        found: dict[str, Tag] = {}
        for antenna in self.settings.antennas or (None,):
            for tag in self._look_on(antenna, look):
                found.setdefault(tag.uid, tag if antenna is None else tag.model_copy(update={"antenna": antenna}))
        self.session.notes["survey"] = found
        return list(found.values())

    @property
    def surveyed(self) -> dict[str, Tag]:
        """The tags that this command's last survey found, by uid."""
        tags: dict[str, Tag] = self.session.notes.get("survey", {})
        return tags

    def turn_to(self, uid: str) -> None:
        """Switch to the antenna on which the survey found this tag."""
        tag = self.surveyed.get(uid)
        if tag and tag.antenna and tag.antenna != self.antenna:
            self.select_antenna(tag.antenna)

    def locate(self, select: Callable[[], Tag], uid: bytes | None = None) -> Tag:
        """Leave the card that `select` finds selected, on whichever antenna it lies."""
        if not self.settings.antennas:
            return select()
        uid = uid or self.session.wanted
        cards = self.survey(lambda: [select()])
        if uid is None and len(cards) > 1:
            raise WrongTag(f"cards lie on {len(cards)} antennas; present one alone")
        card = choose(cards, uid)
        if card.antenna != self.antenna:
            # The card lost its power while another antenna was on.
            self.turn_to(card.uid)
            choose([select()], card.uid_bytes)
        return card

    def _look_on(self, antenna: int | None, look: Look) -> list[Tag]:
        try:
            if antenna is not None:
                # Every time: after a reboot the reader is back on its first antenna.
                self.select_antenna(antenna)
            return look()
        except BadReply:
            raise
        except (CardError, ReaderError) as error:
            # Models differ in how they say "no tag". But this may also be a reboot into read-only mode.
            self.may_be_read_only |= not isinstance(error, NoTag)
            return []
