import json

from drivers.registry import command_catalogue, driver_names
from tests.support.process import rfid2mqtt


def test_asyncapi_has_every_command_with_its_level_and_arguments():
    document = json.loads(rfid2mqtt("schema").stdout)
    for command, drivers in command_catalogue():
        name = f"command_{command.name}"
        operation, channel = document["operations"][name], document["channels"][name]
        assert (operation["x-level"], operation["x-drivers"]) == (command.level, drivers)
        assert channel["address"] == f"rfid/{{gateway}}/reader/{{reader}}/command/{command.name}"
        arguments = channel["messages"][f"{name}_request"]["payload"]["properties"]
        assert set(arguments) == {*command.args.model_fields, "id", "wait", "expires_in"}


def test_the_config_schema_knows_each_drivers_settings():
    schema = json.loads(rfid2mqtt("schema", "--config-file").stdout)
    choices = schema["properties"]["readers"]["additionalProperties"]["oneOf"]
    readers = {choice["properties"]["driver"]["const"]: choice for choice in choices}
    assert list(readers) == driver_names()
    assert readers["dl990"]["properties"]["framing"]["enum"] == ["stx", "aabb"]
    assert readers["dl990"]["required"] == ["driver", "port"]
