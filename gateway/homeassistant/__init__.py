"""Shows the readers in Home Assistant. It is imported only when [homeassistant] is enabled."""

from gateway.config.model import Config
from gateway.homeassistant.announcer import Announcer
from gateway.homeassistant.discovery import Discovery
from gateway.homeassistant.taps import Taps
from gateway.mqtt.uplink import Uplink
from gateway.readers.publisher import Observer
from gateway.topics import Topics


def connect_home_assistant(config: Config, uplink: Uplink, topics: Topics) -> list[Observer]:
    """The observers must be in place before the first reader starts."""
    settings = config.homeassistant
    return [Announcer(uplink, Discovery(settings.discovery_prefix, topics)), Taps(uplink, topics, settings.tag_id)]
