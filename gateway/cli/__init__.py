"""The `rfid2mqtt` command. Each subcommand imports what it needs when it runs, so that `run` starts quickly."""

from typing import Annotated

import typer

from gateway.cli import check, demo, run, schema
from gateway.version import VERSION

app = typer.Typer(
    help="An MQTT gateway for serial RFID readers.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for subcommand in (run.run, demo.demo, check.check, schema.schema):
    app.command()(subcommand)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(VERSION)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    pass


def main() -> None:
    app(prog_name="rfid2mqtt")
