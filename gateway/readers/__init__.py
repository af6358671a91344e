"""From ports to events."""
