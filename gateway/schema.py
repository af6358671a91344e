"""Machine-readable descriptions of the topics and the config, made from the declarations."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode

from drivers.registry import command_catalogue, driver_names
from gateway.commands.own import GATEWAY_COMMANDS
from gateway.commands.request import Envelope
from gateway.config.model import Config, reader_model
from gateway.messages import Event, GatewayStatus, Health, Present, ReaderStatus, Reply
from gateway.version import VERSION

Json = dict[str, Any]


def flat_schema(model: type[BaseModel], mode: JsonSchemaMode = "validation") -> Json:
    """The model's JSON Schema with its references written out, so that it can stand anywhere."""
    schema = model.model_json_schema(mode=mode)
    definitions = schema.pop("$defs", {})

    def inline(node: Any) -> Any:
        if isinstance(node, list):
            return [inline(each) for each in node]
        if not isinstance(node, dict):
            return node
        target = inline(definitions[node["$ref"].rpartition("/")[2]]) if "$ref" in node else {}
        # pydantic's `discriminator` is OpenAPI's, and points at the definitions too.
        return target | {key: inline(value) for key, value in node.items() if key not in ("$ref", "discriminator")}

    flat: Json = inline(schema)
    return flat


def config_schema() -> Json:
    schema = flat_schema(Config)
    readers = []
    for name in driver_names():
        readers.append(flat_schema(reader_model(name)))
        readers[-1]["properties"]["driver"]["const"] = name
    schema["properties"]["readers"] = {"type": "object", "additionalProperties": {"oneOf": readers}}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "rfid2mqtt config"}


class _Document:
    def __init__(self) -> None:
        self.channels: Json = {}
        self.operations: Json = {}

    def channel(self, name: str, address: str, messages: dict[str, Json]) -> None:
        parameters = {each: {"description": f"The {each}'s name."} for each in ("gateway", "reader", "group")}
        self.channels[name] = {
            "address": f"rfid/{address}",
            "parameters": {each: value for each, value in parameters.items() if f"{{{each}}}" in address},
            "messages": {key: {"name": key, "payload": payload} for key, payload in messages.items()},
        }

    def sends(self, name: str, address: str, payload: Json, summary: str, qos: int = 1, retain: bool = False) -> None:
        self.channel(name, address, {name: payload})
        self.operations[name] = {
            "action": "send",
            "summary": summary,
            "channel": {"$ref": f"#/channels/{name}"},
            "bindings": {"mqtt": {"qos": qos, "retain": retain}},
        }

    def receives(self, name: str, address: str, command: Any, replies: str, **extensions: Any) -> None:
        request = flat_schema(command.args)
        request["properties"] = request.get("properties", {}) | flat_schema(Envelope)["properties"]
        self.channel(name, f"{address}/command/{command.name}", {f"{name}_request": request})
        reply = flat_schema(Reply, "serialization")
        reply["properties"] |= {
            "command": {"const": command.name},
            "result": flat_schema(command.result, "serialization"),
        }
        key = f"{command.name}_reply"
        self.channels[replies]["messages"][key] = {"name": key, "payload": reply}
        self.operations[name] = {
            "action": "receive",
            "description": command.summary,
            "channel": {"$ref": f"#/channels/{name}"},
            "reply": {
                "channel": {"$ref": f"#/channels/{replies}"},
                "messages": [{"$ref": f"#/channels/{replies}/messages/{key}"}],
            },
            "x-level": command.level,
            **{f"x-{extension}": value for extension, value in extensions.items()},
        }


def asyncapi() -> Json:
    document, reader = _Document(), "{gateway}/reader/{reader}"
    event = flat_schema(Event, "serialization")
    for name, address, model in (
        ("status", "{gateway}/status", GatewayStatus),
        ("health", "{gateway}/health", Health),
        ("reader_status", f"{reader}/status", ReaderStatus),
        ("present", f"{reader}/present", Present),
    ):
        document.sends(name, address, flat_schema(model, "serialization"), str(model.__doc__), retain=True)
    document.sends("event", f"{reader}/event", event, "The record: in order, and kept through outages.")
    document.sends("batch", f"{reader}/batch", {"type": "array", "items": event}, "Events, where `batch` is set.")
    document.sends("scan", f"{reader}/scan", event, "The trigger: each arrival, live only.", qos=0)
    document.channel("gateway_reply", "{gateway}/reply", {})
    document.channel("reader_reply", f"{reader}/reply", {})
    for own in GATEWAY_COMMANDS.values():
        document.receives(f"gateway_{own.name}", "{gateway}", own, "gateway_reply")
        document.receives(f"group_{own.name}", "@{group}", own, "gateway_reply")
    for command, drivers in command_catalogue():
        document.receives(
            f"command_{command.name}", reader, command, "reader_reply", drivers=drivers, repeatable=command.repeatable
        )
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "rfid2mqtt", "version": VERSION, "description": "`rfid` stands for `base_topic`."},
        "defaultContentType": "application/json",
        "channels": document.channels,
        "operations": document.operations,
    }
