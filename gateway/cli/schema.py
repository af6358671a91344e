"""`rfid2mqtt schema`."""

import json
from typing import Annotated

import typer


def schema(
    config_file: Annotated[bool, typer.Option("--config-file", help="Print the config's JSON Schema.")] = False,
) -> None:
    """Print the AsyncAPI document of all topics and commands."""
    from gateway.schema import asyncapi, config_schema

    print(json.dumps(config_schema() if config_file else asyncapi(), indent=2))
