"""Commands that concern the reader rather than a card, each with the class that a driver inherits for it."""

from abc import abstractmethod
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from drivers.commands.declaration import Args, Data, Done, command
from drivers.contract import Driver
from drivers.errors import Unsupported
from drivers.tag import ReaderInfo, Tag
from drivers.values import Bytes, Model


@command("read", repeatable=True)
def info(reader: Driver, args: Args) -> ReaderInfo:
    """Ask the reader for its model, firmware and serial number."""
    return reader.ping()


class Tags(Model):
    tags: list[Tag]


@command("read", repeatable=True)
def inventory(reader: Driver, args: Args) -> Tags:
    """Scan now, and list the tags in the field."""
    tags: list[Tag] = []
    for protocol in reader.settings.protocols:
        with suppress(Unsupported):
            found = reader.scan(protocol)
            if found and not reader.checksummed:
                # Noise doesn't repeat itself.
                again = {tag.uid for tag in reader.scan(protocol)}
                found = [tag for tag in found if tag.uid in again]
            tags += found
    return Tags(tags=tags)


@command("configure", repeatable=True)
def pause(reader: Driver, args: Args) -> Done:
    """Stop scanning until `resume` or a restart. Tags that are present depart; commands still run."""
    reader.paused = True
    return Done()


@command("configure", repeatable=True)
def resume(reader: Driver, args: Args) -> Done:
    """Scan again after `pause`."""
    reader.resume()
    return Done()


class Beeper(Driver):
    @abstractmethod
    def beep(self, duration: float, count: int) -> None:
        """Come as close to `duration` as the reader can."""


class Lights(Driver):
    @abstractmethod
    def flash(self, duration: float, count: int, led: int | None) -> None:
        """`led` is None for the light that every model has."""


class Signal(Args):
    duration: float = Field(0.2, gt=0, le=2.5, description="Seconds, rounded to what the reader can do.")
    count: int = Field(1, ge=1, le=10, description="How many times.")


class LedSignal(Signal):
    led: int | None = Field(None, ge=1, le=2, description="Which light, on a reader with two.")


@command("signal", repeatable=True)
def beep(reader: Beeper, args: Signal) -> Done:
    """Sound the buzzer."""
    reader.beep(args.duration, args.count)
    return Done()


@command("signal", repeatable=True)
def led(reader: Lights, args: LedSignal) -> Done:
    """Flash the light."""
    reader.flash(args.duration, args.count, args.led)
    return Done()


class RawFrames(Driver):
    @abstractmethod
    def raw(self, body: bytes) -> bytes:
        """Frame and send a command code with its data. Return the reply's status and data, unread."""


class RawArgs(Args):
    data: Annotated[bytes, Bytes(1, 1024)] = Field(description="The command code and its data, unframed.")


@command("raw")
def raw(reader: RawFrames, args: RawArgs) -> Data:
    """Send any command to the reader. The driver adds the framing, and takes it off the reply."""
    return Data(data=reader.raw(args.data))


class RadioSwitch(Driver):
    @abstractmethod
    def switch_radio(self, on: bool) -> None: ...


class Switch(Args):
    on: bool


@command("configure", repeatable=True)
def set_rf(reader: RadioSwitch, args: Switch) -> Done:
    """Switch the radio field on or off. While it is off, no tag is seen."""
    # Noted first, since the reader may obey and its reply be lost.
    reader.radio_is_off |= not args.on
    reader.uncovered_tags |= args.on and reader.radio_is_off
    reader.switch_radio(args.on)
    reader.radio_is_off = not args.on
    return Done()
