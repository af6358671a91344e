"""What is true of a card on any reader. Each operation is written once, on primitives that drivers supply."""
