"""Which tags count, and what an event says about one beyond its uid."""

import logging
from collections.abc import Mapping
from typing import Any

from drivers.cards.chips import chip_of, is_random, manufacturer_of
from drivers.cards.formats import spell
from drivers.cards.gs1 import decode_epc
from drivers.errors import RfidError
from drivers.reader import Reader
from drivers.registry import gatekeeper
from drivers.tag import Tag
from gateway.config.model import ReaderConfig
from gateway.config.tags import ARRIVAL_READS
from gateway.messages import DescribedTag, Error

log = logging.getLogger(__name__)


def passing_filters(tags: list[Tag], config: ReaderConfig) -> list[Tag]:
    if config.min_rssi is not None:
        tags = [tag for tag in tags if tag.rssi is None or tag.rssi >= config.min_rssi]
    if config.include:
        tags = [tag for tag in tags if any(each.matches(tag) for each in config.include)]
    if config.exclude:
        tags = [tag for tag in tags if not any(each.matches(tag) for each in config.exclude)]
    return tags


def describe(tag: Tag, config: ReaderConfig) -> DescribedTag:
    return DescribedTag(
        **tag.__dict__,
        chip=chip_of(tag),
        manufacturer=manufacturer_of(tag),
        random=is_random(tag) or None,
        gs1=decode_epc(tag.uid) if tag.protocol == "epc_gen2" else None,
        formats={name: spell(tag.uid_bytes, name) for name in config.formats} or None,
    )


def read_contents(reader: Reader, tag: Tag, config: ReaderConfig, keys: Mapping[str, bytes]) -> dict[str, Any]:
    """The fields `ndef`, `data` and `errors` for an arrival. Each read is tried once, since a tap is short."""
    results: dict[str, Any] = {}
    errors = {}
    for name, (command, arguments) in config.arrival_reads().items():
        if tag.protocol in ARRIVAL_READS[command]:
            try:
                result = reader.execute(gatekeeper(config, keys).prepare(command, {**arguments, "uid": tag.uid}))
                results[name] = result["records" if name == "ndef" else "data"]
            except RfidError as error:
                errors[name] = Error.of(error)
            except Exception:
                # Whatever a tag holds, its arrival must not be lost.
                log.exception("reading %s from %s failed in the driver", name, tag.uid)
                errors[name] = Error(code="reader_error", message="the driver failed; see the gateway's log")
    return {"ndef": results.pop("ndef", None), "data": results or None, "errors": errors or None}
