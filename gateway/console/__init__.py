"""The commissioning console: one web page, /metrics and /healthz. This file alone works without the extra."""

from contextlib import ExitStack
from typing import TYPE_CHECKING

from gateway.config.model import ConsoleConfig

if TYPE_CHECKING:
    from gateway.demo.scene import Scene
    from gateway.service import Gateway


def open_console(
    gateway: "Gateway", config: ConsoleConfig, on_exit: ExitStack, scene: "Scene | None" = None
) -> str | None:
    """Call it before the readers start. Returns the URL, or None after reporting why there is no console.

    A console that can't start is a problem to report, and no reason to leave a door without its reader.
    """
    try:
        from gateway.console.server import Console

        return on_exit.enter_context(Console(gateway, config, scene)).url
    except ImportError as error:
        why = f'it needs the extra "console" ({error}); run pip install ".[console]"'
    except (OSError, ValueError) as error:
        why = str(error)
    gateway.problems.report("console", f"the console is off: {why}")
    return None
