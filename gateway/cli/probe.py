"""`rfid2mqtt probe`."""

import logging
import sys
from typing import TYPE_CHECKING

import typer

from gateway.cli.common import BAD_USAGE, FAILED, JsonOption, PortsArgument, TraceOption, fail, tell
from gateway.cli.output import pairs, print_json, print_table
from gateway.logs import as_text, set_up_logging

if TYPE_CHECKING:
    from drivers.probing import Attempt, Finding


def probe(ports: PortsArgument = None, as_json: JsonOption = False, trace: TraceOption = False) -> None:
    """Find out which reader is on which port. It sends only identity requests."""
    set_up_logging(logging.WARNING, show_frames=trace)
    findings = search(ports, show_progress=not trace)
    if as_json:
        print_json([_as_json(finding) for finding in findings], indent=2)
    else:
        print_findings(findings)
    if not any(finding.driver for finding in findings):
        raise typer.Exit(FAILED)


def search(named: list[str] | None, show_progress: bool = True) -> list["Finding"]:
    from drivers import adapters, probing

    if named and not all(named):
        fail("a port's name can't be empty", BAD_USAGE)
    ports = [adapters.stable_name(port) for port in named] if named else adapters.usb_serial_ports()
    if not ports:
        tell("There is no USB serial adapter. Plug the reader in, or name its port, such as /dev/serial0.")
        return []
    try:
        return _probe_with_progress(ports) if show_progress and sys.stderr.isatty() else probing.probe(ports)
    except KeyboardInterrupt:
        fail("stopped")


def print_findings(findings: list["Finding"]) -> None:
    rows = [
        (
            each.port,
            each.driver,
            each.baud,
            pairs(each.variant, without=["address"]),
            each.info.address,
            each.info.model,
        )
        for each in findings
        if each.info
    ]
    if rows:
        print_table(("Port", "Driver", "Baud", "Settings", "Address", "Model"), rows)
    for finding in findings:
        if finding.reason:
            tell(finding.reason if finding.port in finding.reason else f"{finding.port}: {finding.reason}")


def _as_json(finding: "Finding") -> dict[str, object]:
    line = {"port": finding.port, "driver": finding.driver, "baud": finding.baud, **finding.variant}
    if finding.info is None:
        return {**line, "reason": finding.reason}
    return {**line, **finding.info.model_dump(exclude_none=True), "settings": finding.settings}


def _probe_with_progress(ports: list[str]) -> list["Finding"]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    from drivers import probing

    columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        tasks = {port: display.add_task("", total=1, visible=False) for port in ports}

        def show(port: str, attempt: "Attempt | None") -> None:
            doing = f"{attempt.driver} at {attempt.baud}" if attempt else "done"
            display.update(tasks[port], description=f"{doing:22} {as_text(port)}", completed=not attempt, visible=True)

        return probing.probe(ports, show)
