"""What the subcommands share."""

import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from gateway.config.load import load_config
from gateway.config.model import Config
from gateway.config.text import ConfigError
from gateway.logs import as_text

FAILED, BAD_USAGE = 1, 2
DEFAULT_CONFIG = Path("config.toml")

ConfigOption = Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The config file.")]
TraceOption = Annotated[bool, typer.Option("--trace", help="Log every frame in hex, with keys masked.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
PortsArgument = Annotated[
    list[str] | None,
    typer.Argument(metavar="PORT", help="Paths, socket:// or rfc2217://. Default: all USB serial adapters."),
]


def tell(message: str) -> None:
    """One line for the person, which stays out of a pipe."""
    print(as_text(message), file=sys.stderr, flush=True)


def fail(message: object, code: int = FAILED) -> NoReturn:
    for line in str(message).splitlines():
        tell(f"rfid2mqtt: {line}")
    raise typer.Exit(code)


def fail_on_config(path: Path | None, error: ConfigError) -> NoReturn:
    fail("\n".join(f"{path}: {line}" if path else line for line in str(error).splitlines()), BAD_USAGE)


def load_or_fail(path: Path) -> Config:
    try:
        return load_config(path)
    except ConfigError as error:
        fail_on_config(path, error)
