"""Commands that change how the reader is reached. The driver follows the reader to its new setting."""

from abc import abstractmethod
from typing import ClassVar

from pydantic import Field

from drivers.commands.declaration import Args, command
from drivers.contract import Driver
from drivers.errors import InvalidRequest
from drivers.values import Model


class LineArgs(Args):
    """Each field is named after the setting that it replaces."""

    def moves_reader_to(self) -> dict[str, int]:
        return self.model_dump()


class Moved(Model):
    notice: str = Field(description="What to change in the config.")


def _follow(reader: Driver, args: LineArgs) -> Moved:
    changes = args.moves_reader_to()
    reader.settings = reader.settings.model_copy(update=changes)
    reader.link.set_baud(reader.settings.baud)
    lines = ", ".join(f"{name} = {value}" for name, value in changes.items())
    return Moved(notice=f"update this reader's config to {lines}")


class BaudSwitch(Driver):
    baud_codes: ClassVar[dict[int, int]]

    @abstractmethod
    def change_baud(self, code: int) -> None:
        """Send the change, and read its reply at the old speed."""


class SetBaud(LineArgs):
    baud: int = Field(description="The new speed.")


@command("configure")
def set_baud(reader: BaudSwitch, args: SetBaud) -> Moved:
    """Change the reader's serial speed. The gateway follows it, also after a restart."""
    if args.baud not in reader.baud_codes:
        raise InvalidRequest(f"baud: this reader takes {', '.join(map(str, reader.baud_codes))}")
    if reader.link.name.startswith("socket://"):
        raise InvalidRequest("a socket:// server can't follow a change of speed; use a local port or rfc2217://")
    reader.change_baud(reader.baud_codes[args.baud])
    return _follow(reader, args)


class AddressSwitch(Driver):
    @abstractmethod
    def change_address(self, address: int) -> None: ...


class SetAddress(LineArgs):
    address: int = Field(ge=0, le=254, description="The new address.")


@command("configure")
def set_address(reader: AddressSwitch, args: SetAddress) -> Moved:
    """Change the reader's bus address. The gateway follows it, also after a restart."""
    reader.change_address(args.address)
    return _follow(reader, args)
