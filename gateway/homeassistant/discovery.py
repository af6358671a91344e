"""Describes the gateway and its readers in the terms of Home Assistant's MQTT device discovery."""

from dataclasses import dataclass
from typing import Any

from gateway.homeassistant.taps import EVENT, LAST_TAG
from gateway.messages import ReaderStatus
from gateway.topics import Topics
from gateway.version import VERSION

Json = dict[str, Any]

BUTTONS = {"beep": ("Beep", "mdi:volume-high"), "led": ("LED", "mdi:led-on")}


def _template(expression: str, if_cleared: str = "none") -> str:
    """A removed reader's topics are cleared, and Home Assistant would log an error for each empty payload."""
    return f"{{{{ ({expression}) if value else {if_cleared} }}}}"


STATE = _template("value_json.state", "'offline'")


def _while_online(*status_topics: str) -> Json:
    return {
        "availability": [{"topic": topic, "value_template": STATE} for topic in status_topics],
        "availability_mode": "all",
    }


def _entity(platform: str, name: str, topic: str, template: str | None = None, **options: Any) -> Json:
    entity = {"platform": platform, "name": name, "state_topic": topic, **options}
    return entity | {"value_template": template} if template else entity


def _connection(status_topic: str) -> Json:
    states = {"payload_on": "online", "payload_off": "offline", "device_class": "connectivity"}
    return _entity("binary_sensor", "Connection", status_topic, STATE, entity_category="diagnostic", **states)


def _device(identifier: str, details: Json, entities: dict[str, Json], others: dict[str, Json]) -> Json:
    named = {key: {**entity, "unique_id": f"{identifier}/{key}"} for key, entity in entities.items()}
    return {
        "device": {"identifiers": [identifier], **{key: value for key, value in details.items() if value}},
        "origin": {"name": "rfid2mqtt", "sw_version": VERSION},
        "components": others | named,
    }


@dataclass(frozen=True)
class Discovery:
    """Users' automations hang on the identifiers and the components' keys, so those never change."""

    prefix: str
    topics: Topics

    @property
    def birth_topic(self) -> str:
        return f"{self.prefix}/status"

    @property
    def gateway_topic(self) -> str:
        return f"{self._branch}/config"

    def reader_topic(self, reader: str) -> str:
        return f"{self._branch}/{reader}/config"

    def gateway(self) -> Json:
        status, health = self.topics.of("status"), self.topics.of("health")
        problem = _entity(
            "binary_sensor",
            "Problem",
            health,
            _template("'ON' if value_json.problems else 'OFF'"),
            device_class="problem",
            entity_category="diagnostic",
            json_attributes_topic=health,
            json_attributes_template=_template("{'problems': value_json.problems} | tojson", "'{}'"),
            **_while_online(status),
        )
        entities = {"connection": _connection(status), "backlog": self._backlog("Backlog"), "problem": problem}
        details = {"name": self.topics.gateway, "model": "rfid2mqtt gateway", "sw_version": VERSION}
        return _device(self._identifier, details, entities, {})

    def reader(self, reader: str, status: ReaderStatus) -> Json:
        details = {
            "name": reader,
            "model": status.model,
            "sw_version": status.firmware,
            "serial_number": status.serial,
            "via_device": self._identifier,
        }
        scanner = {
            "platform": "tag",
            "topic": self.topics.of_reader(reader, EVENT),
            "value_template": _template("value_json.tag_id if value_json.event_type == 'arrived' else ''", "''"),
        }
        buttons = {key: self._button(reader, key) for key in BUTTONS if key in status.commands}
        buttons = buttons if "signal" in status.allow else {}
        # A bare platform removes a button that was announced earlier; leaving it out would not.
        no_buttons = {key: {"platform": "button"} for key in BUTTONS if key not in buttons}
        available = _while_online(self.topics.of("status"), self.topics.of_reader(reader, "status"))
        entities = {key: entity | available for key, entity in (self._tag_entities(reader) | buttons).items()}
        return _device(
            f"{self._identifier}/{reader}",
            details,
            entities | self._diagnostics(reader),
            {"scanner": scanner, **no_buttons},
        )

    @property
    def _branch(self) -> str:
        """One branch for all of a gateway's devices, so that one line of an ACL grants them."""
        return f"{self.prefix}/device/rfid2mqtt_{self.topics.gateway}"

    @property
    def _identifier(self) -> str:
        return f"rfid2mqtt/{self.topics.gateway}"

    def _tag_entities(self, reader: str) -> dict[str, Json]:
        event, present, last_tag = (self.topics.of_reader(reader, name) for name in (EVENT, "present", LAST_TAG))
        any_tag, count = _template("'ON' if value_json.count else 'OFF'"), _template("value_json.count")
        return {
            "tag": _entity("event", "Tag", event, event_types=["arrived", "departed"], icon="mdi:nfc-tap"),
            "present": _entity("binary_sensor", "Tag present", present, any_tag, icon="mdi:nfc-variant"),
            "last_tag": _entity("sensor", "Last tag", last_tag, icon="mdi:identifier"),
            "count": _entity("sensor", "Tag count", present, count, state_class="measurement", icon="mdi:counter"),
        }

    def _button(self, reader: str, command: str) -> Json:
        name, icon = BUTTONS[command]
        topic = self.topics.of_reader(reader, f"command/{command}")
        return {"platform": "button", "name": name, "icon": icon, "command_topic": topic, "payload_press": "{}"}

    def _diagnostics(self, reader: str) -> dict[str, Json]:
        """They stay available while the reader is offline, which is when they are wanted."""
        status, gateway_online = self.topics.of_reader(reader, "status"), _while_online(self.topics.of("status"))
        reason = {
            "json_attributes_topic": status,
            "json_attributes_template": _template("{'reason': value_json.get('reason')} | tojson", "'{}'"),
        }
        errors = _template(f"value_json.readers.get('{reader}', {{}}).get('errors')")
        return {
            "connection": _connection(status) | reason | gateway_online,
            "errors": self._health_figure("Errors", errors, "total_increasing", "mdi:alert-circle-outline"),
            "backlog": self._backlog("Gateway backlog"),
        }

    def _backlog(self, name: str) -> Json:
        return self._health_figure(name, _template("value_json.backlog.depth"), "measurement", "mdi:tray-full")

    def _health_figure(self, name: str, template: str, state_class: str, icon: str) -> Json:
        options = {"state_class": state_class, "icon": icon, "entity_category": "diagnostic"}
        sensor = _entity("sensor", name, self.topics.of("health"), template, **options)
        return sensor | _while_online(self.topics.of("status"))
