"""The text of the config that `init` writes."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from drivers.probing import Finding
from drivers.registry import load_plugin
from gateway.cli.check import toml_lines
from gateway.config.model import ReaderConfig, reader_model
from gateway.logs import as_text

_TOP = """\
# Written by `rfid2mqtt init`. `rfid2mqtt check` prints the settings in effect.

[gateway]
# id = "dock-1"                   # its name in topics; default: the host name and a hardware suffix

[mqtt]                            # `url` may also be mqtts://, ws:// or wss://"""
_LOGIN = {"username": '# username = "rfid"', "password_file": '# password_file = "mqtt-password"'}
_MIDDLE = """
[homeassistant]
enabled = false

[keys]
# site = "A0A1A2A3A4A5"           # commands may then say "key": "site"

# A section's name is the reader's name in topics. The settings in comments are the defaults."""
# Of the settings that every reader has, those that people change first.
_COMMON = ("mode", "protocols", "depart_after", "events", "allow")


def first_config(findings: list[Finding], mqtt: dict[str, Any]) -> str:
    lines = [_TOP, *toml_lines(mqtt), *(line for name, line in _LOGIN.items() if name not in mqtt), _MIDDLE]
    numbers: Counter[str] = Counter()
    for finding in findings:
        if finding.driver:
            numbers[finding.driver] += 1
            suffix = f"-{numbers[finding.driver]}" if numbers[finding.driver] > 1 else ""
            lines += ["", *_reader_lines(finding.driver + suffix, finding.driver, finding)]
        else:
            lines += ["", as_text(f"# No reader on {finding.port}: {finding.reason}")]
    return "\n".join(lines) + "\n"


def _reader_lines(name: str, driver: str, finding: Finding) -> Iterator[str]:
    assert finding.info
    port = finding.port if "://" in finding.port else str(Path(finding.port).absolute())
    found = finding.settings | {"port": port}
    yield _commented(f"[readers.{name}]", " ".join(filter(None, (finding.info.model, finding.info.firmware))))
    yield from toml_lines(found)
    model = reader_model(driver)
    defaults = model.model_validate(found).model_dump(mode="json", exclude_none=True)
    own = [each for each in model.model_fields if each not in ReaderConfig.model_fields]
    for setting in (*_COMMON, *own):
        has_no_choice = setting == "mode" and len(load_plugin(driver).settings.modes) == 1
        if setting in defaults and setting not in found and not has_no_choice:
            meaning = model.model_fields[setting].description or ""
            if setting == "address" and finding.info.address:
                meaning += f" This one has {finding.info.address}."
            yield _commented(f"# {next(toml_lines({setting: defaults[setting]}))}", meaning)


def _commented(line: str, comment: str) -> str:
    return f"{line:32}  # {as_text(comment)}" if comment else line
