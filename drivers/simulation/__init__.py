"""Virtual cards with real memory, keys and locks, and the host that puts a simulated reader on a port."""
