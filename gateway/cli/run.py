"""`rfid2mqtt run`."""

import logging
import signal
from collections.abc import Callable

from gateway.cli.common import DEFAULT_CONFIG, ConfigOption, TraceOption, fail, load_or_fail
from gateway.config.load import load_config
from gateway.config.model import Config
from gateway.logs import set_up_logging
from gateway.service import Gateway
from gateway.state import FolderInUse
from gateway.watchdog import ThreadDied

log = logging.getLogger(__name__)


def run(config: ConfigOption = DEFAULT_CONFIG, trace: TraceOption = False) -> None:
    """Run the gateway. SIGTERM stops it cleanly, and SIGHUP reloads the config."""
    set_up_logging(show_frames=trace)
    settings = load_or_fail(config)
    if not settings.readers:
        log.warning("%s has no readers; add a section such as [readers.door] with `driver` and `port`", config)
    try:
        serve(Gateway(settings), lambda: load_config(config))
    except FolderInUse as error:
        fail(error)


def serve(gateway: Gateway, reload: Callable[[], Config] | None = None) -> None:
    signal.signal(signal.SIGTERM, lambda *_: gateway.stop())
    signal.signal(signal.SIGINT, lambda *_: gateway.stop())
    signal.signal(signal.SIGHUP, lambda *_: gateway.reload(reload) if reload else gateway.stop())
    try:
        gateway.run()
    except ThreadDied as error:
        fail(error)
