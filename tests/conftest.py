import gc
import os
from contextlib import ExitStack
from itertools import count

import pytest

pytest.register_assert_rewrite("tests.support", "drivers.testing")

from drivers.simulated import SimulatedReader  # noqa: E402
from tests.support.brokers import Broker, broker_kind  # noqa: E402
from tests.support.process import GatewayProcess  # noqa: E402
from tests.support.proxy import Proxy  # noqa: E402
from tests.support.subscriber import Subscriber  # noqa: E402


def pytest_collection_finish():
    # The simulators run in this process, and a full collection of all these tests would silence them for a moment.
    gc.freeze()


def pytest_runtest_setup(item):
    if item.get_closest_marker("mosquitto") and broker_kind() == "embedded":
        pytest.skip("left out: it needs Mosquitto, or Docker to run it")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything is installed, so a skip means that something went untested."""
    report = yield
    if report.skipped and os.environ.get("RFID2MQTT_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped where no test may be: {report.longrepr[2]}"
    return report


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def simulate(tmp_path, cleanup):
    """Plugs in a simulated reader: `simulate("dl990", framing="aabb")`."""
    numbers = count()
    return lambda driver, **settings: cleanup.enter_context(
        SimulatedReader(driver, tmp_path / f"port{next(numbers)}", **settings)
    )


@pytest.fixture
def new_broker(tmp_path, cleanup):
    """Makes a broker that is not started yet."""

    def make():
        broker = Broker(tmp_path)
        cleanup.callback(broker.stop)
        return broker

    return make


@pytest.fixture
def broker(new_broker):
    return new_broker().start()


@pytest.fixture
def subscribe(cleanup):
    def make(broker, **options):
        subscriber = Subscriber(broker.port, **{"v5": broker.kind != "embedded", **options})
        cleanup.callback(subscriber.close)
        return subscriber

    return make


@pytest.fixture
def mqtt(broker, subscribe):
    return subscribe(broker)


@pytest.fixture
def proxy(broker, cleanup):
    proxy = Proxy(broker.port)
    cleanup.callback(proxy.close)
    return proxy


@pytest.fixture
def configure(tmp_path, cleanup):
    """Writes the config of a gateway "gw": `configure(broker, readers={...}, mqtt={...}).start()`."""
    numbers = count()

    def make(broker, **sections):
        version = "3.1.1" if broker_kind() == "embedded" else "auto"
        gateway = GatewayProcess(
            tmp_path / f"gateway{next(numbers)}",
            {"gateway": {"id": "gw", "state_dir": "state"}, "mqtt": {"url": broker.url, "version": version}},
        )
        gateway.edit(**sections)
        cleanup.callback(check_and_kill, gateway)
        return gateway

    return make


def check_and_kill(gateway):
    gateway.kill()
    if gateway.process:
        # pytest shows this when the test has failed.
        print(gateway.log[-5000:])
        assert "Traceback" not in gateway.log


@pytest.fixture
def launch(broker, mqtt, configure):
    """Starts a gateway and waits for its readers: `launch(door=simulate("dl990").config)`."""

    def start(sections=None, **readers):
        # On a busy machine a simulator can be held up for longer than a real reader's timeout.
        readers = {name: {"timeout": 1.5, **settings} for name, settings in readers.items()}
        gateway = configure(broker, readers=readers, **(sections or {})).start()
        mqtt.wait_online(*readers)
        return gateway

    return start
