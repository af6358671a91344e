"""The `rfid2mqtt` command. Each subcommand imports what it needs when it runs, so that `run` starts quickly."""

from typing import Annotated

import typer

from gateway.cli import check, demo, fleet, init, probe, replay, run, schema, send, simulate, watch
from gateway.version import VERSION

app = typer.Typer(
    help="An MQTT gateway for serial RFID readers.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for subcommand in (
    run.run,
    demo.demo,
    probe.probe,
    init.init,
    check.check,
    watch.watch,
    send.send,
    fleet.fleet,
    simulate.simulate,
    replay.replay,
    schema.schema,
):
    # The help of `send` depends on the command that it is given.
    app.command(add_help_option=subcommand is not send.send)(subcommand)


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
