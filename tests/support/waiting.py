import socket
import time

# Generous, because it only matters when a test fails.
PATIENCE = 30


def wait_until(condition, what="the condition", timeout=PATIENCE):
    """Return the first true value of `condition`. `what` may be a function, to describe the failure lazily."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.01)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
