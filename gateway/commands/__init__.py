"""From a request on a topic to its reply."""
