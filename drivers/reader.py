"""A driver at work on an open port: what the gateway and library users both hold."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, Self

from drivers.commands.call import Call
from drivers.confirmation import Confirmation
from drivers.contract import Session, Streaming
from drivers.errors import Unsupported, only_looking
from drivers.link import Link
from drivers.registry import gatekeeper, load_plugin, make_settings
from drivers.settings import ReaderSettings
from drivers.tag import Protocol, ReaderInfo, Tag
from drivers.waker import Waker

log = logging.getLogger(__name__)

# A stream is silent with no tag, and also when the reader has hung or rebooted.
CHECK_SILENT_STREAM_AFTER = 3.0


class Reader:
    """Public: `info`, `scan`, `tags`, `run`, `close`, and use in a `with` block. One thread at a time."""

    def __init__(self, link: Link, settings: ReaderSettings) -> None:
        link.set_baud(settings.baud)
        self.driver = load_plugin(settings.driver).driver(link, settings)
        self.info: ReaderInfo = self.driver.connect()
        self.protocols = list(settings.protocols)
        self.streams = settings.mode == "auto"
        self._stream_runs = False
        self._heard_at = 0.0
        self._confirmation = Confirmation()

    def scan(self) -> list[Tag]:
        """The tags in the field now."""
        return [tag for protocol in tuple(self.protocols) for tag in self.scan_for(protocol)]

    def tags(self) -> Iterator[Tag]:
        """Every sighting, for ever: a resting tag comes again and again."""
        while True:
            if self.streams:
                yield from self.listen(1.0)
            else:
                yield from self.scan()
                time.sleep(self.driver.settings.poll_interval)

    def run(self, command: str, /, **arguments: Any) -> dict[str, Any]:
        """Run a command once, with the arguments and result that it has over MQTT."""
        return self.execute(gatekeeper(self.driver.settings, {}).prepare(command, arguments))

    def close(self) -> None:
        self.driver.link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def scan_for(self, protocol: Protocol) -> list[Tag]:
        tags: list[Tag] = []
        self.scan_into(protocol, tags.append)
        return tags

    def scan_into(self, protocol: Protocol, deliver: Callable[[Tag], None]) -> None:
        """Deliver each tag as soon as it is certain, which may be in mid-scan: `deliver` must not use the reader."""
        self._take_the_line()
        delivered: set[str] = set()
        try:
            # Asking again costs one exchange, so with no checksum every first sighting counts as doubtful.
            if self._scan_once(protocol, deliver, delivered):
                self._scan_once(protocol, deliver, delivered)
        except Unsupported as error:
            self.protocols.remove(protocol)
            log.warning("%s: not scanning for %s: %s", self.driver.link.name, protocol, error)

    def _scan_once(self, protocol: Protocol, deliver: Callable[[Tag], None], delivered: set[str]) -> bool:
        """True if it saw a tag that needs a second sighting."""
        doubtful: set[str] = set()

        def found(tag: Tag) -> None:
            if tag.uid in delivered or tag.uid in doubtful:
                return
            if self.driver.checksummed or self._confirmation.seen_before(tag, time.monotonic()):
                delivered.add(tag.uid)
                deliver(tag)
            else:
                doubtful.add(tag.uid)

        self.driver.on_found = found
        try:
            for tag in self.driver.scan(protocol):
                found(tag)
        finally:
            self.driver.on_found = None
        return bool(doubtful)

    def listen(self, timeout: float, waker: Waker | None = None, silence: float = math.inf) -> list[Tag]:
        """Wait for reports from a reader in auto mode. It may return early with none.

        A caller that expects reports can have the stream checked early, after `silence` seconds with none.
        """
        driver = self.driver
        assert isinstance(driver, Streaming)
        if not self._stream_runs:
            driver.start_stream()
            driver.drop_stale_reports()
            self._stream_runs, self._heard_at = True, time.monotonic()
        elif driver.stream_in_doubt() or time.monotonic() - self._heard_at > min(silence, CHECK_SILENT_STREAM_AFTER):
            driver.check_stream()
            self._heard_at = time.monotonic()
        return self._tags_in(driver, driver.channel.listen(timeout, waker))

    def interrupt(self) -> list[Tag]:
        """Stop the stream if it runs, and return its last reports. The next `listen` starts it again."""
        if not self._stream_runs:
            return []
        assert isinstance(self.driver, Streaming)
        self.driver.stop_stream()
        self._stream_runs = False
        return self._tags_in(self.driver, self.driver.channel.listen(0))

    def _tags_in(self, driver: Streaming, frames: list[Any]) -> list[Tag]:
        tags = [tag for frame in frames for tag in driver.decode_report(frame)]
        now = time.monotonic()
        if tags:
            self._heard_at = now
        if not driver.checksummed:
            noisy = self._confirmation.line_is_noisy(driver.channel.deframer.skipped, now)
            trusted = not noisy and driver.settings.confirm != "always"
            tags = [tag for tag in tags if self._confirmation.seen_before(tag, now) or trusted]
        return [tag for tag in tags if tag.protocol in self.protocols or tag.protocol == "unknown"]

    def execute(self, call: Call) -> dict[str, Any]:
        with only_looking():
            self._take_the_line()
        return call.run(self.driver)

    def _take_the_line(self) -> None:
        self.driver.link.set_baud(self.driver.settings.baud)
        self.driver.session = Session()
        self.interrupt()


def open_reader(driver: str, port: str, **settings: Any) -> Reader:
    """Open `port` and identify the reader. `settings` are those of a reader in the config file."""
    checked = make_settings(driver, port, **settings)
    link = Link.open(checked.port, checked.baud)
    try:
        return Reader(link, checked)
    except BaseException:
        link.close()
        raise
