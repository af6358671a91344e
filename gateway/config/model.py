"""Every setting, with its default and its description."""

import re
from collections.abc import Mapping
from functools import cache
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    SerializeAsAny,
    ValidationInfo,
    model_validator,
)

from drivers.cards.formats import Format
from drivers.registry import load_plugin
from drivers.settings import ReaderSettings
from drivers.values import AnyCase, Bytes, Model, OneOrMany
from gateway.config.machine import default_id, default_state_dir
from gateway.config.tags import ARRIVAL_READS, ArrivalRead, Filters

EventType = Literal["arrived", "departed", "read"]
TagId = Literal["uid", "ndef"]
DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


def check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", name):
        raise ValueError("a name is 1 to 64 letters, digits, - and _")
    return name


def _check_topic(topic: str) -> str:
    if not topic.isprintable() or not re.fullmatch(r"[^/+#$][^/+#]*(/[^/+#]+)*", topic):
        raise ValueError("must be a topic with no wildcard, no empty level and no leading $")
    return topic


def _check_url(url: str) -> str:
    parts = urlsplit(url.strip())
    if parts.scheme not in DEFAULT_PORTS or not parts.hostname:
        raise ValueError("must look like mqtt://host:1883; the schemes are mqtt, mqtts, ws and wss")
    if "@" in url:
        raise ValueError("must hold no credentials; use `username` and `password`")
    try:
        parts.hostname.encode("idna")
        valid = parts.port != 0 and " " not in parts.hostname
    except ValueError:
        valid = False
    if not valid:
        raise ValueError("has a malformed host or port")
    return url.strip()


def _check_address(host: str) -> str:
    try:
        return "127.0.0.1" if host.lower() == "localhost" else str(ip_address(host))
    except ValueError:
        raise ValueError('must be an IP address of this machine, such as "127.0.0.1", or "0.0.0.0" for all') from None


def _check_host_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_.-]{1,253}", name):
        raise ValueError("must be a host name, with no scheme, port or wildcard")
    return name.lower()


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return Path(info.context or ".").absolute() / path.expanduser()


Name = Annotated[str, AfterValidator(check_name)]
Topic = Annotated[str, AfterValidator(_check_topic)]
LocalPath = Annotated[Path, AfterValidator(_beside_the_file)]


class Section(Model):
    # A password or an id of digits is easily written without quotes.
    model_config = ConfigDict(coerce_numbers_to_str=True)


class GatewayConfig(Section):
    id: Name = Field(default_factory=default_id, description="Its name in topics; host name and hardware suffix.")
    state_dir: LocalPath = Field(
        default_factory=default_state_dir, description="`$STATE_DIRECTORY`, else `~/.local/state/rfid2mqtt`."
    )
    groups: Annotated[tuple[Name, ...], OneOrMany] = Field((), description="Groups whose commands it answers.")
    allow: Annotated[tuple[Annotated[Literal["configure"], AnyCase], ...], OneOrMany] = Field(
        (), description="`configure` turns on `config_set`."
    )


class MqttConfig(Section):
    url: Annotated[tuple[Annotated[str, AfterValidator(_check_url)], ...], OneOrMany] = Field(
        ("mqtt://localhost:1883",), min_length=1, description="mqtt, mqtts, ws or wss. A list fails over in order."
    )
    base_topic: Topic = Field("rfid", description="The first level of every topic.")
    version: Annotated[Literal["auto", "5", "3.1.1"], BeforeValidator(lambda value: str(value).lower())] = Field(
        "auto", description="`auto` tries 5, then 3.1.1."
    )
    username: str | None = Field(None, description="For the broker's login.")
    password: SecretStr | None = Field(None, description="For the broker's login.")
    password_file: LocalPath | None = Field(None, description="Holds the password; read at each connect.")
    ca_file: LocalPath | None = Field(None, description="The CA to trust, in place of the system's.")
    cert_file: LocalPath | None = Field(None, description="A client certificate.")
    key_file: LocalPath | None = Field(None, description="Its key, not encrypted.")
    keepalive: int = Field(15, ge=1, le=3600, description="Seconds between pings on an idle connection.")

    @model_validator(mode="after")
    def _settings_fit_together(self) -> Self:
        if self.password is not None and self.password_file:
            raise ValueError("give `password` or `password_file`, not both")
        if (self.password is not None or self.password_file) and not self.username:
            raise ValueError("a password needs a `username`")
        if self.key_file and not self.cert_file:
            raise ValueError("`key_file` needs `cert_file`")
        if (self.ca_file or self.cert_file) and not any(urlsplit(url).scheme in ("mqtts", "wss") for url in self.url):
            raise ValueError("certificates are set, but `url` is not mqtts:// or wss://")
        return self


class OutboxConfig(Section):
    commit_after: float = Field(
        0.1, ge=0, le=60, description="Seconds until an unacknowledged event is stored; 0 stores before sending."
    )
    max_events: int = Field(1_000_000, ge=1, description="Beyond this many waiting, the oldest are dropped.")


class HomeAssistantConfig(Section):
    enabled: bool = Field(False, description="Announce the readers to Home Assistant.")
    discovery_prefix: Topic = Field("homeassistant", description="As set in Home Assistant's MQTT integration.")
    tag_id: Annotated[TagId, AnyCase] = Field(
        "uid", description="Name a tag by its uid, as ESPHome does, or by the id that the phone app wrote to it."
    )

    def reader_mistakes(self, readers: Mapping[str, "ReaderConfig"]) -> list[str]:
        """A reader that was forgotten would fire nothing, and nothing would say why."""
        if not self.enabled or self.tag_id != "ndef":
            return []
        return [
            f'readers.{name}.read_ndef: homeassistant.tag_id = "ndef" needs it; '
            "set it to true, or to false if this reader is to fire nothing"
            for name, reader in readers.items()
            if "read_ndef" not in reader.model_fields_set
            and "ndef_read" in load_plugin(reader.driver).commands
            and set(reader.protocols) & set(ARRIVAL_READS["ndef_read"])
        ]


class ConsoleConfig(Section):
    """The web console. It is on when this section is present."""

    host: Annotated[str, AfterValidator(_check_address)] = Field(
        "127.0.0.1", description="The address to listen on. Any but loopback needs a token."
    )
    port: int = Field(8183, ge=0, le=65535, description="The port to listen on; 0 takes a free one.")
    token: SecretStr | None = Field(None, description="What a browser or Prometheus must present.")
    token_file: LocalPath | None = Field(None, description="Holds the token; read at the start.")
    allowed_hosts: Annotated[tuple[Annotated[str, AfterValidator(_check_host_name)], ...], OneOrMany] = Field(
        (), description="Names that it is reached by, beside this machine's own. They need a token."
    )

    def read_token(self) -> str | None:
        """Raises `ValueError`."""
        if self.token_file:
            try:
                token = self.token_file.read_text("utf-8-sig", "replace").strip()
            except OSError as error:
                raise ValueError(f"can't read the `token_file` {self.token_file}: {error.strerror}") from None
        elif self.token is not None:
            token = self.token.get_secret_value()
        else:
            return None
        # It travels in an HTTP header, and nothing limits the rate of guesses.
        if not re.fullmatch(r"[!-~]{16,512}", token):
            raise ValueError("the token must be 16 to 512 ASCII characters with no space; try `openssl rand -hex 16`")
        return token

    @model_validator(mode="after")
    def _only_loopback_is_open(self) -> Self:
        if self.token is not None and self.token_file:
            raise ValueError("give `token` or `token_file`, not both")
        if self.read_token() is None:
            if not ip_address(self.host).is_loopback:
                raise ValueError(f"other machines can reach {self.host}, so it needs a `token` or `token_file`")
            if self.allowed_hosts:
                raise ValueError("`allowed_hosts` needs a `token` or `token_file`")
        return self


class ReaderConfig(ReaderSettings):
    """What the gateway adds to a driver's settings."""

    events: Annotated[tuple[Annotated[EventType, AnyCase], ...], OneOrMany] = Field(
        ("arrived", "departed"), description="Which events to publish; `read` is every single sighting."
    )
    batch: float = Field(0, ge=0, le=1, description="Above 0: gather events this long, and publish them on `batch`.")
    include: Filters = Field((), description="Only tags that match one of these filters count.")
    exclude: Filters = Field((), description="Tags that match one of these filters are ignored.")
    min_rssi: int | None = Field(None, ge=-128, le=0, description="Ignore sightings weaker than this, in dBm.")
    formats: Annotated[tuple[Annotated[Format, AnyCase], ...], OneOrMany] = Field(
        (), description="Other spellings of the uid to put in events."
    )
    read_ndef: bool = Field(False, description="Put the tag's NDEF records in `arrived`.")
    read_on_arrival: dict[Name, ArrivalRead] = Field(
        default_factory=dict, description="Named reads whose data goes in `arrived`."
    )

    def arrival_reads(self) -> dict[str, tuple[str, dict[str, Any]]]:
        """Each read's name, with its command and arguments."""
        reads = {name: (str(read.command), read.arguments) for name, read in self.read_on_arrival.items()}
        return {"ndef": ("ndef_read", {}), **reads} if self.read_ndef else reads


@cache
def reader_model(driver: str) -> type[ReaderConfig]:
    """One flat model of the driver's settings and the gateway's, as they stand side by side in the file."""
    return type(f"{driver}_reader", (load_plugin(driver).settings, ReaderConfig), {"__module__": __name__})


class Config(Model):
    gateway: GatewayConfig = Field(default_factory=GatewayConfig)
    mqtt: MqttConfig = Field(default_factory=MqttConfig)
    outbox: OutboxConfig = Field(default_factory=OutboxConfig)
    homeassistant: HomeAssistantConfig = Field(default_factory=HomeAssistantConfig)
    console: ConsoleConfig | None = None
    keys: dict[Name, Annotated[bytes, Bytes(1, 32, secret=True)]] = Field(default_factory=dict)
    readers: dict[Name, SerializeAsAny[ReaderConfig]] = Field(default_factory=dict)
