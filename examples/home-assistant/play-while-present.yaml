blueprint:
  name: Play while the tag is there
  description: Plays when a tag is put on an rfid2mqtt reader, and pauses when it is taken off.
  domain: automation
  homeassistant:
    min_version: 2024.12.0
  input:
    reader:
      name: Reader
      description: The reader's "Tag" event entity.
      selector:
        entity:
          filter:
            integration: mqtt
            domain: event
    tag_id:
      name: Tag id
      description: Tap the tag, then copy the reader's "Last tag", such as 04-A1-B2-C3.
      selector:
        text:
    player:
      name: Player
      selector:
        entity:
          filter:
            domain: media_player
    media_id:
      name: Media
      description: A URL, or any other content id that the player takes.
      selector:
        text:
    media_type:
      name: Media type
      default: music
      selector:
        text:

mode: queued

variables:
  reader: !input reader
  tag_id: !input tag_id

triggers:
  - id: put_on
    trigger: tag
    tag_id: !input tag_id
  # An entity that returns from "unavailable" shows its last event again, which is no new event.
  - id: reader_event
    trigger: state
    entity_id: !input reader
    not_from: unavailable
    not_to: [unavailable, unknown]

actions:
  - choose:
      - conditions:
          - condition: trigger
            id: put_on
          - "{{ trigger.event.data.device_id == device_id(reader) }}"
        sequence:
          - action: media_player.play_media
            target:
              entity_id: !input player
            data:
              media_content_id: !input media_id
              media_content_type: !input media_type
      - conditions:
          - condition: trigger
            id: reader_event
          - "{{ trigger.from_state is not none and trigger.to_state is not none }}"
          - "{{ trigger.to_state.attributes.event_type == 'departed' }}"
          - "{{ trigger.to_state.attributes.tag_id == tag_id | string }}"
          # In a quick swap the next tag arrives before this one has departed, and its music must go on.
          - >-
            {% set before = trigger.from_state.attributes %}
            {{ before.event_type != 'arrived' or before.tag_id == tag_id | string }}
        sequence:
          - action: media_player.media_pause
            target:
              entity_id: !input player
