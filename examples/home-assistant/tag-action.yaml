blueprint:
  name: Do this on a tag
  description: Runs your actions once for each tap of a tag on an rfid2mqtt reader.
  domain: automation
  homeassistant:
    min_version: 2024.12.0
  input:
    tag_id:
      name: Tag id
      description: Tap the tag, then copy the reader's "Last tag", such as 04-A1-B2-C3.
      selector:
        text:
    readers:
      name: Readers
      description: Where the tag counts. A phone or any other scanner that reports the same id is ignored.
      selector:
        device:
          multiple: true
          filter:
            integration: mqtt
          entity:
            domain: event
    actions:
      name: Actions
      selector:
        action:

mode: queued

triggers:
  - trigger: tag
    tag_id: !input tag_id
    device_id: !input readers

actions: !input actions
