"""What a driver in another package may import. These names keep working; the modules behind them may move."""

from drivers.commands.declaration import Args, Done, command
from drivers.commands.general import Beeper, Lights, RawFrames
from drivers.contract import Driver, Streaming
from drivers.deframer import Framing, NoFrame, Parsed
from drivers.errors import BadReply, NoTag, ReaderError, ReplyTimeout, TagError, Unsupported
from drivers.plugin import Plugin
from drivers.settings import Baud, Modes, Protocols, ReaderSettings
from drivers.tag import Protocol, ReaderInfo, Tag
from drivers.talk_only import TalkOnly
from drivers.values import Bytes, Model

__all__ = [
    "Args",
    "BadReply",
    "Baud",
    "Beeper",
    "Bytes",
    "Done",
    "Driver",
    "Framing",
    "Lights",
    "Model",
    "Modes",
    "NoFrame",
    "NoTag",
    "Parsed",
    "Plugin",
    "Protocol",
    "Protocols",
    "RawFrames",
    "ReaderError",
    "ReaderInfo",
    "ReaderSettings",
    "ReplyTimeout",
    "Streaming",
    "Tag",
    "TagError",
    "TalkOnly",
    "Unsupported",
    "command",
]
