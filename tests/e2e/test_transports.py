"""Each way to reach a broker, and what the log says when it is set up wrongly."""

import base64
import hashlib
import subprocess

import pytest

from tests.support.process import rfid2mqtt
from tests.support.sites import SCANS


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    """A CA with a certificate each for the broker and the gateway, and a stranger's, which is self-signed."""
    folder = tmp_path_factory.mktemp("keys")
    signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    for name, options in {"ca": "", "stranger": "", "broker": signed, "gateway": signed}.items():
        request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} {options}"
        command = f"openssl {request} -keyout {name}.key -out {name}.crt"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def listen(broker, subscribe, site, keys, tmp_path):
    """Adds a listener to the broker, points the gateway at it, and gives it the credentials that it needs."""

    def add(scheme, *settings):
        port = broker.extra_port()
        lines = [broker.listener(port), "socket_domain ipv4", *settings]
        site.gateway.edit(mqtt={"url": f"{scheme}://127.0.0.1:{port}"})
        if scheme in ("ws", "wss"):
            lines.append("protocol websockets")
        if scheme in ("mqtts", "wss"):
            for setting, name in {"cafile": "ca.crt", "certfile": "broker.crt", "keyfile": "broker.key"}.items():
                # A broker in Docker sees only this test's folder.
                (tmp_path / name).write_bytes((keys / name).read_bytes())
                lines.append(f"{setting} {tmp_path / name}")
            lines.append("require_certificate true")
            site.gateway.edit(mqtt={"ca_file": str(keys / "ca.crt"), **identity(keys, "gateway")})
        broker.restart(*lines)
        site.mqtt = subscribe(broker)

    return add


def identity(keys, name):
    return {"cert_file": str(keys / f"{name}.crt"), "key_file": str(keys / f"{name}.key")}


def check_both_directions(site, version):
    # More than one window, and more than one TLS record.
    uids = site.tap(300)
    site.wait_for(uids[-1])
    assert site.uids() == uids
    assert site.uids(SCANS)
    assert site.health()["broker"]["version"] == version


@pytest.mark.mosquitto
@pytest.mark.parametrize(
    ("scheme", "version"), [("mqtt", "auto"), ("mqtt", "3.1.1"), ("mqtts", "5"), ("ws", "3.1.1"), ("wss", "auto")]
)
def test_a_transport_carries_events_and_commands(site, listen, scheme, version):
    listen(scheme)
    site.gateway.edit(mqtt={"version": version})
    site.start()
    check_both_directions(site, "3.1.1" if version == "3.1.1" else "5")
    site.gateway.stop()
    site.mqtt.wait_for("status", state="offline")


@pytest.mark.mosquitto
def test_auto_falls_back_when_mqtt_5_is_refused(site, proxy):
    # Only MQTT 3.1.1 has a CONNACK of four bytes. Its return code 1 is "unacceptable protocol version".
    proxy.rewrite = lambda packet: b"\x20\x02\x00\x01" if packet[0] == 0x20 and len(packet) > 4 else packet
    site.start()
    check_both_directions(site, "3.1.1")


def test_auto_falls_back_when_the_embedded_broker_stays_silent(site, new_broker, subscribe):
    embedded = new_broker()
    embedded.kind = "embedded"
    site.mqtt = subscribe(embedded.start())
    site.gateway.edit(mqtt={"url": embedded.url, "version": "auto"})
    site.start()
    site.wait_for(*site.tap())
    assert site.health()["broker"]["version"] == "3.1.1"


@pytest.mark.mosquitto
def test_a_broker_that_spoke_mqtt_5_is_not_downgraded_by_an_outage(site, proxy):
    site.start()
    # The next CONNECT goes unanswered, and the one after it would get through.
    connacks = []
    proxy.mode = "refuse"
    site.gateway.wait_for_log("lost the connection")
    proxy.rewrite = lambda packet: connacks.append(packet) or (packet if len(connacks) > 1 else b"")
    proxy.mode = "pass"
    site.wait_for(*site.tap())
    assert site.health()["broker"]["version"] == "5"


@pytest.mark.mosquitto
@pytest.mark.parametrize("mistake", ["untrusted broker", "untrusted client", "no client certificate", "no tls"])
def test_a_certificate_mistake_is_named_and_a_reload_mends_it(site, listen, keys, mistake):
    listen("mqtts")
    sound = dict(site.gateway.config["mqtt"])
    anonymous = {"cert_file": None, "key_file": None}
    settings, words = {
        "untrusted broker": ({"ca_file": str(keys / "stranger.crt")}, "certificate verify failed"),
        "untrusted client": (identity(keys, "stranger"), "client certificate"),
        "no client certificate": (anonymous, "client certificate"),
        "no tls": ({"url": sound["url"].replace("mqtts", "mqtt"), "ca_file": None, **anonymous}, "may want mqtts://"),
    }[mistake]
    site.gateway.edit(mqtt=settings)
    site.start(connected=False)
    site.gateway.wait_for_log(words)
    (uid,) = site.tap()
    site.gateway.reload(mqtt=sound)
    site.wait_for(uid)


@pytest.mark.mosquitto
def test_an_encrypted_key_is_refused_at_start(site, keys, tmp_path):
    key = tmp_path / "encrypted.key"
    subprocess.run(["openssl", "pkey", "-in", keys / "gateway.key", "-aes128", "-passout", "pass:test", "-out", key])
    site.gateway.edit(mqtt={"url": "mqtts://127.0.0.1", **identity(keys, "gateway"), "key_file": str(key)})
    result = rfid2mqtt("check", "--config", site.gateway.path)
    assert result.returncode == 2
    assert "the key is encrypted" in result.stderr


@pytest.mark.mosquitto
@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_bad_password_is_named_and_its_file_is_read_again(site, listen, tmp_path, version):
    salt = b"twelve bytes"
    digest = hashlib.sha512(b"right one" + salt).digest()
    (tmp_path / "users").write_text(f"gw:$6${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}\n")
    listen("mqtt", f"password_file {tmp_path / 'users'}")
    secret = tmp_path / "password"
    secret.write_text("wrong one\n")
    site.gateway.edit(mqtt={"version": version, "username": "gw", "password_file": str(secret)})
    site.start(connected=False)
    site.gateway.wait_for_log("check `username` and `password`")
    (uid,) = site.tap()
    secret.write_text("right one\r\n", "utf-8-sig")
    site.wait_for(uid)
    assert "wrong one" not in site.gateway.log
