"""The service: readers on one side, an MQTT broker on the other. Nothing in here is public Python."""
