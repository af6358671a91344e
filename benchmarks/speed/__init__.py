"""`make bench`: the gateway beside a bare script and a Node-RED flow."""
