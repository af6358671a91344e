"""`rfid2mqtt run`."""

import gc
import logging
import signal
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import BAD_USAGE, DEFAULT_CONFIG, ConfigOption, TraceOption, fail, load_or_fail
from gateway.clock import stamp
from gateway.config.load import load_config
from gateway.config.model import Config
from gateway.logs import set_up_logging
from gateway.service import Gateway
from gateway.state import FolderInUse
from gateway.version import VERSION
from gateway.watchdog import ThreadDied

log = logging.getLogger(__name__)


def run(
    config: ConfigOption = DEFAULT_CONFIG,
    trace: TraceOption = False,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the serial traffic for `replay`, with keys masked.")
    ] = None,
) -> None:
    """Run the gateway. SIGTERM stops it cleanly, and SIGHUP reloads the config."""
    set_up_logging(show_frames=trace)
    settings = load_or_fail(config)
    if not settings.readers:
        log.warning("%s has no readers; add a section such as [readers.door] with `driver` and `port`", config)
    try:
        gateway = Gateway(settings)
    except FolderInUse as error:
        fail(error)
    with _recorder(gateway, record) if record else nullcontext():
        serve(gateway, lambda: load_config(config))


def _recorder(gateway: Gateway, path: Path) -> AbstractContextManager[object]:
    from drivers.recording import Recorder

    try:
        recorder = Recorder(path, version=VERSION, started=stamp()[0])
    except OSError as error:
        fail(f"can't record to {path}: {error.strerror}; name a new file in a folder that you may write to", BAD_USAGE)
    gateway.pool.on_apply = recorder.use
    return recorder


def serve(gateway: Gateway, reload: Callable[[], Config] | None = None) -> None:
    signal.signal(signal.SIGTERM, lambda *_: gateway.stop())
    signal.signal(signal.SIGINT, lambda *_: gateway.stop())
    signal.signal(signal.SIGHUP, lambda *_: gateway.reload(reload) if reload else gateway.stop())
    # Events come and go by the thousand and form no cycles, so collecting seldom, and never what is loaded, is enough.
    gc.freeze()
    gc.set_threshold(20_000)
    try:
        gateway.run()
    except ThreadDied as error:
        fail(error)
