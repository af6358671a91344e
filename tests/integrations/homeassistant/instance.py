"""A real Home Assistant without its frontend, run by its own Python: `instance.py CONFIG_FOLDER BROKER_PORT HTTP_PORT`.

Each line of input is a JSON list: a method of `Instance`, and its arguments. The answer is all that a user could see.
"""

import asyncio
import json
import logging
import sys

from homeassistant import auth, bootstrap, config, config_entries, core, core_config, loader
from homeassistant.components.media_player import DATA_COMPONENT, MediaPlayerEntity, MediaPlayerEntityFeature
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component


class Player(MediaPlayerEntity):
    _attr_name = "Speaker"
    _attr_supported_features = MediaPlayerEntityFeature.PLAY_MEDIA | MediaPlayerEntityFeature.PAUSE

    def __init__(self, fired):
        self._fired = fired

    async def async_play_media(self, media_type, media_id, **_):
        self._fired.append(f"play {media_id}")

    async def async_media_pause(self):
        self._fired.append("pause")


class Instance(logging.Handler):
    def __init__(self, folder):
        super().__init__(logging.WARNING)
        self.hass = core.HomeAssistant(folder)
        self.fired, self.complaints = [], []

    def emit(self, record):
        # The other loggers speak of this bare installation, not of what the gateway sends.
        if record.name.startswith(("homeassistant.components.mqtt", "homeassistant.helpers.template")):
            self.complaints.append(record.getMessage())

    async def start(self, broker_port, http_port):
        hass = self.hass
        hass.config.skip_pip = True
        loader.async_setup(hass)
        settings = await config.async_hass_config_yaml(hass)
        settings["http"] = {"server_host": "127.0.0.1", "server_port": http_port}
        hass.config_entries = config_entries.ConfigEntries(hass, settings)
        await bootstrap.async_load_base_functionality(hass)
        await core_config.async_process_ha_core_config(hass, {})
        hass.auth = await auth.auth_manager_from_config(hass, [], [])
        hass.bus.async_listen("tag_scanned", self._scanned)
        hass.bus.async_listen("noted", self._noted)
        for name in ("homeassistant", "http", "tag", "media_player", "automation"):
            assert await async_setup_component(hass, name, settings), name
        await hass.data[DATA_COMPONENT].async_add_entities([Player(self.fired)])
        # Automations run before MQTT connects, so that they would catch anything that fires by mistake.
        await hass.async_start()
        if hass.config_entries.async_entries("mqtt"):
            assert await async_setup_component(hass, "mqtt", settings)
        else:
            flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
            await hass.config_entries.flow.async_configure(
                flow["flow_id"], {"broker": "127.0.0.1", "port": broker_port}
            )

    async def look(self):
        pass

    async def call(self, domain, service, data):
        await self.hass.services.async_call(domain, service, data, blocking=True)

    async def delete_device(self, device_id):
        (entry,) = self.hass.config_entries.async_entries("mqtt")
        device_registry.async_get(self.hass).async_update_device(device_id, remove_config_entry_id=entry.entry_id)

    def view(self):
        devices = device_registry.async_get(self.hass).devices
        entities = entity_registry.async_get(self.hass).entities
        return {
            "fired": self.fired,
            "complaints": self.complaints,
            "states": {
                each.entity_id: {**each.attributes, "state": each.state} for each in self.hass.states.async_all()
            },
            "devices": {
                each.name: {
                    "id": each.id,
                    "model": each.model,
                    "via": each.via_device_id,
                    "entities": sorted(entity.entity_id for entity in entities.get_entries_for_device_id(each.id)),
                }
                for each in devices.values()
            },
        }

    @core.callback
    def _scanned(self, event):
        self.fired.append(f"scanned {event.data['tag_id']}")

    @core.callback
    def _noted(self, event):
        self.fired.append(event.data["text"])


async def main(folder, broker_port, http_port):
    instance = Instance(folder)
    logging.basicConfig(level=logging.INFO)
    logging.getLogger().addHandler(instance)
    await instance.start(int(broker_port), int(http_port))
    while line := await asyncio.to_thread(sys.stdin.readline):
        method, *arguments = json.loads(line)
        await getattr(instance, method)(*arguments)
        print(json.dumps(instance.view(), default=str), flush=True)
    await instance.hass.async_stop()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
