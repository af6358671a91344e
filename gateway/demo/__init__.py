"""What the demo puts around the unchanged gateway: a broker, and cards that come and go."""
