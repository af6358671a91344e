"""The settings that choose tags, and say what to read from one when it arrives."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, model_validator

from drivers.cards.chips import is_random
from drivers.tag import Protocol, Tag
from drivers.values import AnyCase, Model, OneOrMany

# The commands that may run on arrival, and the tags that each is for.
ARRIVAL_READS: dict[str, tuple[Protocol, ...]] = {
    "ndef_read": ("iso14443a", "iso15693"),
    "mifare_read": ("iso14443a",),
    "ntag_read": ("iso14443a",),
    "iso15693_read": ("iso15693",),
    "uhf_read": ("epc_gen2",),
}


def _as_in_a_uid(prefix: str) -> str:
    digits = re.sub(r"[\s:-]", "", prefix).upper()
    if not re.fullmatch("[0-9A-F]+", digits):
        raise ValueError("must be hex digits")
    return digits


class Filter(Model):
    """A tag matches if it meets every condition that is given."""

    uid_prefix: Annotated[tuple[Annotated[str, AfterValidator(_as_in_a_uid)], ...], OneOrMany] = ()
    protocol: Annotated[tuple[Annotated[Protocol, AnyCase], ...], OneOrMany] = ()
    random: bool | None = None

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if not self.uid_prefix and not self.protocol and self.random is None:
            raise ValueError("give `uid_prefix`, `protocol` or `random`")
        return self

    def matches(self, tag: Tag) -> bool:
        return (
            (not self.uid_prefix or tag.uid.startswith(self.uid_prefix))
            and (not self.protocol or tag.protocol in self.protocol)
            and (self.random is None or self.random == is_random(tag))
        )


Filters = Annotated[tuple[Filter, ...], BeforeValidator(lambda value: [value] if isinstance(value, dict) else value)]


class ArrivalRead(Model):
    """A read command, with its arguments beside it."""

    model_config = ConfigDict(extra="allow")

    command: Literal["mifare_read", "ntag_read", "iso15693_read", "uhf_read"]

    @property
    def arguments(self) -> dict[str, Any]:
        return self.model_extra or {}
