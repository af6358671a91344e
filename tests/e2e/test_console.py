import http.client
import json
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from prometheus_client.parser import text_string_to_metric_families

from drivers.registry import driver_names, load_plugin
from gateway.config.load import parse_config
from gateway.console import open_console
from gateway.console.commands import warning
from gateway.console.feed import MOST_EVENTS, Feed
from gateway.console.server import MOST_CONNECTIONS
from gateway.console.stream import MOST_BROWSERS
from gateway.messages import DescribedTag
from gateway.service import Gateway
from tests.support.console import Browser, console_of
from tests.support.process import rfid2mqtt
from tests.support.waiting import wait_until

TOKEN, KEY = "correct-horse-battery", "A0A1A2A3A4A5"
DOOR = "/api/reader/door/command"


@pytest.fixture
def door(simulate):
    return simulate("dl990")


@pytest.fixture
def start(launch, door):
    def start(console=(), **settings):
        sections = {"console": {"port": 0, **dict(console)}, "keys": {"site": KEY, "factory": "FF" * 6}}
        gateway = launch(sections, door={**door.config, **settings})
        return gateway, Browser(console_of(gateway))

    return start


@pytest.fixture
def idle(tmp_path, cleanup):
    """A gateway in this process, of which only the console runs."""
    config = parse_config({"gateway": {"state_dir": "state"}, "console": {"port": 0}}, tmp_path)
    gateway, console = Gateway(config), cleanup.enter_context(ExitStack())
    return gateway, Browser(open_console(gateway, config.console, console)), console


def metrics(browser):
    families = text_string_to_metric_families(browser.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_the_stream_shows_tags_events_and_why_a_reader_is_offline(start, door, mqtt):
    gateway, browser = start()
    door.place("mifare")
    published = mqtt.wait_for("reader/door/event")
    with browser.stream() as stream:
        assert stream.until(lambda seen: seen["events"])["events"] == [published]
        stream.until(lambda seen: seen["view"]["readers"]["door"]["present"]["tags"] == ["160FF47F"])
        stream.until(lambda seen: seen["health"]["broker"]["connected"])
        door.host.unplug()
        stream.until(lambda seen: seen["events"][-1].get("reason") == "reader_offline")
        stream.until(lambda seen: door.host.port in seen["view"]["readers"]["door"]["status"].get("reason", ""))
        gateway.reload(readers={"door": None})
        stream.until(lambda seen: seen["view"]["readers"] == {})
        gateway.stop()
    assert " error " not in gateway.log


def test_commands_meet_the_same_levels_and_ids_as_over_mqtt(start, door, mqtt):
    _, browser = start()
    door.place("mifare")
    reply = browser.post(f"{DOOR}/mifare_read", {"id": "r1", "block": 4, "key": "factory", "wait": 20}).json
    assert reply["result"] == {"uid": "160FF47F", "data": "00" * 16}
    door.field.clear()
    assert mqtt.ask("door", "mifare_read", id="r1", block=4, key="factory") == reply
    write = {"block": 4, "key": "factory", "data": "00" * 16}
    refusal = browser.post(f"{DOOR}/mifare_write", write).json["error"]
    assert refusal["code"] == "forbidden"
    assert refusal == mqtt.error("door", "mifare_write", **write)
    assert browser.post("/api/command/config_set", {"readers": {}}).json["error"]["code"] == "forbidden"
    assert browser.post("/api/command/health", {}).json["result"]["readers"]["door"]["state"] == "online"
    assert browser.post(f"{DOOR}/beep", b"{").json["error"]["code"] == "invalid_request"
    assert browser.post("/api/reader/dor/command/beep", {}).json["error"]["message"].endswith('mean "door"?')


def test_every_command_is_described_with_its_level(start, mqtt):
    _, browser = start()
    listed = browser.get(DOOR).json
    assert [each["name"] for each in listed] == mqtt.all("reader/door/status")[-1]["commands"]
    assert {each["level"] for each in listed if each["allowed"]} == {"read", "signal"}
    described = browser.get(f"{DOOR}/mifare_read")
    assert described.json["arguments"]["required"] == ["block"]
    assert described.json["key_names"] == ["factory", "site"]
    assert KEY not in described.text
    own = {each["name"]: each["allowed"] for each in browser.get("/api/command").json}
    assert own == {"health": True, "config_get": True, "config_set": False}
    assert [browser.get(path).status for path in (f"{DOOR}/nothing", "/api/reader/nobody/command")] == [404, 404]


def test_whatever_may_be_irreversible_asks_first():
    commands = {name: each for driver in driver_names() for name, each in load_plugin(driver).commands.items()}

    def asking(*allow):
        return {name for name, command in commands.items() if warning(command, allow)}

    by_arguments = {"mifare_write", "ntag_write", "ndef_write", "sequence", "set_usb_mode"}
    assert asking("irreversible") >= {"uhf_kill", "iso15693_lock", "apdu", *by_arguments}
    assert asking("irreversible").isdisjoint({"beep", "mifare_read"})
    assert asking("write", "configure").isdisjoint(by_arguments)


def test_requests_from_other_sites_and_oversized_ones_run_nothing(start):
    _, browser = start()
    for status, headers in (
        (421, {"Host": "rebound.example"}),
        (421, {"Host": "rebound.example", "Origin": "http://rebound.example"}),
        (421, {"Host": "127.0.0.1.rebound.example"}),
        (421, {"Host": "rebound.example@localhost"}),
        (403, {"Origin": "http://elsewhere.example"}),
        (403, {"Origin": "http://127.0.0.1:1"}),
        (403, {"Origin": "null"}),
        (403, {"Sec-Fetch-Site": "cross-site"}),
        (415, {"Content-Type": "text/plain"}),
    ):
        assert browser.post(f"{DOOR}/beep", {}, headers).status == status, headers
    assert browser.get("/", {"Host": "rebound.example"}).status == 421
    assert browser.post(f"{DOOR}/beep", b" " * 2**16 + b"{}").status == 413
    assert browser.post(f"{DOOR}/beep", iter([b" " * 2**16, b"{}"])).status == 413
    assert browser.request("PUT", "/api/demo/card/mifare", {"reader": "door"}).status == 404
    assert metrics(browser)["rfid2mqtt_reader_commands_total", "door"] == 0
    # As through an SSH tunnel, on another port.
    for host in ("localhost:9000", "[::1]:9000"):
        assert browser.post(f"{DOOR}/beep", {}, {"Host": host, "Origin": f"http://{host}"}).json["ok"]
    policy = browser.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_a_token_guards_all_data_and_no_secret_is_shown(start, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    gateway, browser = start({"token_file": str(tmp_path / "token"), "allowed_hosts": "Dock.example"})
    for given in ("", TOKEN, f"Bearer {TOKEN}x", f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}", "Bearer é"):
        assert browser.post(f"{DOOR}/beep", {}, {"Authorization": given}).status == 401
    for path in ("/metrics", "/api/stream", DOOR, f"/metrics?token={TOKEN}"):
        assert browser.get(path).status == 401
    assert [browser.get(path).status for path in ("/", "/static/main.js", "/healthz")] == [200] * 3
    assert [browser.get(path).status for path in ("/static/../metrics", "/static/../guard.py")] == [404] * 2
    browser.headers["Authorization"] = f"Bearer {TOKEN}"
    for host, status in (("dock.example", 200), ("192.0.2.7:8183", 200), ("rebound.example", 421)):
        assert browser.get("/metrics", {"Host": host}).status == status
    reply = browser.post(f"{DOOR}/mifare_read", {"block": 4, "key": KEY})
    assert reply.json["error"]["code"] == "no_tag"
    with browser.stream() as stream:
        seen = json.dumps(stream.until(lambda seen: seen["health"]))
    shown = seen + reply.text + browser.get("/metrics").text + gateway.log
    assert TOKEN not in shown
    assert KEY not in shown.upper()


@pytest.mark.parametrize(
    ("settings", "code", "said"),
    [
        ("", 0, '[console]\nhost = "127.0.0.1"\nport = 8183'),
        (f'host = "0.0.0.0"\ntoken = "{TOKEN}"', 0, 'token = "**********"'),
        ('host = "0.0.0.0"', 2, "needs a `token` or `token_file`"),
        ('host = "::"\ntoken = ""', 2, "16 to 512"),
        ('allowed_hosts = "dock.example"', 2, "`allowed_hosts` needs a `token`"),
        ('token_file = "missing"', 2, "can't read the `token_file`"),
        (f'token = "{TOKEN}"\ntoken_file = "missing"', 2, "not both"),
        ('host = "dock:80"', 2, "console.host: must be an IP address"),
        ("prot = 80", 2, 'did you mean "port"'),
    ],
)
def test_check_judges_the_section(tmp_path, settings, code, said):
    (tmp_path / "config.toml").write_text(f"[console]\n{settings}")
    done = rfid2mqtt("check", cwd=tmp_path)
    assert done.returncode == code
    assert said in done.stdout + done.stderr
    assert TOKEN not in done.stdout + done.stderr


def test_an_outage_shows_in_metrics_and_not_in_healthz(start, door, broker):
    _, browser = start()
    door.place("mifare")
    wait_until(lambda: metrics(browser)["rfid2mqtt_reader_tags", "door"] == 1)
    assert metrics(browser)["rfid2mqtt_reader_reads_total", "door"] >= 1
    broker.stop()
    wait_until(lambda: metrics(browser)["rfid2mqtt_broker_connected",] == 0)
    door.host.unplug()
    wait_until(lambda: metrics(browser)["rfid2mqtt_reader_online", "door"] == 0)
    wait_until(lambda: metrics(browser)["rfid2mqtt_backlog_events",] >= 1)
    assert browser.get("/healthz").status == 200


def test_healthz_fails_while_the_watchdog_finds_a_thread_stuck(idle, monkeypatch):
    gateway, browser, _ = idle
    monkeypatch.setattr(gateway.uplink, "is_alive", lambda: True)
    for silent_for, status in ((3600, 503), (0, 200)):
        gateway.watchdog.tend([gateway.uplink], gateway.uplink.progress_at + silent_for)
        assert browser.get("/healthz").status == status


def test_a_stalled_browser_holds_up_no_event_no_other_browser_and_no_stop(idle, cleanup):
    gateway, browser, console = idle
    (feed,) = [each for each in gateway.publisher.observers if isinstance(each, Feed)]
    stalled = cleanup.enter_context(socket.socket())
    stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    stalled.connect(("127.0.0.1", urlsplit(browser.url).port))
    stalled.sendall(b"GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
    (queue,) = wait_until(lambda: feed.queues)
    small = DescribedTag(uid="01020304", protocol="iso14443a")
    big = small.model_copy(update={"raw": "00" * 50_000})
    last = 0
    with browser.stream() as healthy:
        # A big round is 10 MB, which is more than the kernel buffers. After three, the stall has reached the queue.
        for tag, number in [(big, MOST_EVENTS)] * 3 + [(small, 10 * MOST_EVENTS)] * 3:
            for _ in range(number):
                gateway.publisher.event("door", "read", tag, None)
            last += number
            healthy.until(lambda seen, last=last: seen["events"] and seen["events"][-1]["seq"] == last)
        assert len(queue) == MOST_EVENTS
    wait_until(lambda: len(feed.queues) == 1)
    console.close()
    assert feed.queues == ()


def test_browsers_and_connections_are_limited_and_their_places_come_back(idle):
    _, browser, _ = idle

    def is_served(path):
        try:
            return browser.get(path).status == 200
        except (ConnectionError, http.client.HTTPException):
            return False

    with ExitStack() as crowd:
        for _ in range(MOST_BROWSERS):
            crowd.enter_context(browser.stream()).until(lambda seen: seen["health"])
        assert browser.get("/api/stream").status == 503
        assert is_served("/healthz")
        for _ in range(MOST_CONNECTIONS):
            crowd.enter_context(socket.create_connection(("127.0.0.1", urlsplit(browser.url).port)))
        wait_until(lambda: not is_served("/healthz"))
    wait_until(lambda: is_served("/healthz"))


def test_a_stop_answers_a_command_that_still_waits(start, cleanup):
    gateway, browser = start()
    waiting = cleanup.enter_context(
        browser.send("POST", f"{DOOR}/mifare_read", {"block": 4, "key": "site", "wait": 99})
    )
    # Commands run in order, so the first has been taken by now.
    assert browser.post(f"{DOOR}/beep", {}).json["ok"]
    gateway.stop()
    assert json.load(waiting.getresponse())["error"]["code"] == "reader_offline"


def test_a_taken_port_is_reported_and_the_readers_still_work(launch, door, mqtt, cleanup):
    port = cleanup.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    gateway = launch({"console": {"port": port}}, door=door.config)
    problem = mqtt.wait_for_problem("the console is off")
    assert f"port {port} (Address already in use)" in problem
    assert problem in gateway.log
    assert mqtt.ask("door", "beep")["ok"]


def test_a_missing_extra_is_reported(broker, configure, mqtt, tmp_path):
    (tmp_path / "uvicorn.py").write_text("raise ModuleNotFoundError(\"No module named 'uvicorn'\")")
    configure(broker, console={"port": 0}).start(env={"PYTHONPATH": str(tmp_path)})
    assert 'needs the extra "console"' in mqtt.wait_for_problem("the console is off")


def test_with_the_console_off_none_of_it_is_imported(broker, configure, mqtt, door):
    gateway = configure(broker, readers={"door": door.config}).start(env={"PYTHONPROFILEIMPORTTIME": "1"})
    mqtt.wait_online("door")
    gateway.stop()
    imported = {line.rpartition("|")[2].strip() for line in gateway.log.splitlines()}
    assert "gateway.service" in imported
    assert imported.isdisjoint({"gateway.console", "starlette", "uvicorn", "prometheus_client"})
