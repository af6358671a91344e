"""One connection to one broker, on a paho client of its own.

A client is never reused, so paho never resends anything: the outbox is the one party that does. Callbacks
only enqueue, and the owner drives the socket.
"""

import select
import socket
import ssl
import struct
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal
from urllib.parse import urlsplit

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from gateway.config.model import DEFAULT_PORTS, MqttConfig
from gateway.mqtt.credentials import read_password, tls_context

Version = Literal["5", "3.1.1"]

HANDSHAKE_TIMEOUT = 4.0
# Unacknowledged messages at a time: where the broker can't state its limit, and at most where it can.
USUAL_WINDOW, LARGEST_WINDOW = 20, 500
LARGEST_INCOMING = 2**20
UNSUPPORTED_VERSION, BAD_PASSWORD, NOT_AUTHORIZED = 0x84, 0x86, 0x87
RESET_ON_CLOSE, FLUSH_ON_CLOSE = struct.pack("ii", 1, 0), struct.pack("ii", 0, 0)


class ConnectFailed(Exception):
    def __init__(self, reason: str, *, wrong_version: bool = False, unanswered: bool = False) -> None:
        super().__init__(reason)
        self.wrong_version = wrong_version
        self.unanswered = unanswered


@dataclass(frozen=True)
class Incoming:
    topic: str
    payload: bytes
    retained: bool = False
    response_topic: str | None = None
    correlation: bytes | None = None


class Connection:
    def __init__(self, config: MqttConfig, url: str, version: Version, client_id: str) -> None:
        self.config, self.url, self.version = config, url, version
        self.window = USUAL_WINDOW
        self.largest_packet: float = float("inf")
        # Answers to publishes, subscriptions and barriers: (mid, reason code).
        self.answers: deque[tuple[int, ReasonCode | None]] = deque()
        self.incoming: deque[Incoming] = deque()
        self.ended: str | None = None
        self._connack: ReasonCode | None = None
        self._client = client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=paho.MQTTv5 if version == "5" else paho.MQTTv311,
            transport="websockets" if urlsplit(url).scheme in ("ws", "wss") else "tcp",
            reconnect_on_failure=False,
        )
        client.connect_timeout = HANDSHAKE_TIMEOUT
        client.max_inflight_messages = 0
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        client.on_publish = lambda _client, _data, mid, reason, _properties: self.answers.append((mid, reason))
        client.on_subscribe = lambda _client, _data, mid, reasons, _properties: self.answers.append((mid, reasons[0]))
        client.on_unsubscribe = lambda _client, _data, mid, _reasons, _properties: self.answers.append((mid, None))

    def open(self, will: tuple[str, bytes] | None = None) -> None:
        """Block until the broker has accepted us. The session is always clean: no command waits for us."""
        try:
            self._send_connect(will)
            deadline = time.monotonic() + HANDSHAKE_TIMEOUT
            while self._connack is None and not self.ended and time.monotonic() < deadline:
                self.exchange(deadline - time.monotonic())
        except (OSError, ValueError, paho.WebsocketConnectionError) as error:
            self.abort("failed")
            hint = "; check `ca_file` and the host name" if isinstance(error, ssl.SSLError) else ""
            raise ConnectFailed(f"{error}{hint}") from error
        if self._connack is None or self._connack.is_failure:
            failure = self._explain_refusal()
            self.abort("refused")
            raise failure

    def publish(
        self, topic: str, payload: bytes, qos: int = 1, retain: bool = False, correlation: bytes | None = None
    ) -> int:
        properties = None
        if correlation is not None:
            properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            properties.CorrelationData = correlation
        return self._client.publish(topic, payload, qos, retain, properties).mid

    def subscribe(self, topic: str, *, with_retained: bool) -> int:
        if self.version == "5" and not with_retained:
            options = SubscribeOptions(
                qos=1, retainAsPublished=True, retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND
            )
            return self._client.subscribe(topic, options=options)[1] or 0
        # On a clean session QoS 1 gains little, and nats-server makes a replicated consumer for each that has it.
        return self._client.subscribe(topic, qos=1 if self.version == "5" else 0)[1] or 0

    def barrier(self, unused_topic: str) -> int:
        """Its answer proves that the broker has read all that went before. paho has no public ping."""
        return self._client.unsubscribe(unused_topic)[1] or 0

    def exchange(self, timeout: float, also_wake_on: Any = None) -> bool:
        """Wait for the socket, then read and write. True if `also_wake_on` is readable."""
        link: Any = self._client.socket()
        if link is None:
            self.ended = self.ended or "the connection was lost"
            return False
        # TLS may hold bytes that it has decrypted and that select can't see.
        buffered = hasattr(link, "pending") and link.pending()
        readable, writable, _ = select.select(
            [link, also_wake_on] if also_wake_on else [link],
            [link] if self._client.want_write() else [],
            [],
            0 if buffered else max(timeout, 0),
        )
        if buffered or link in readable:
            self._client.loop_read()
        if writable:
            self._client.loop_write()
        self._client.loop_misc()
        return also_wake_on in readable

    def close(self) -> None:
        """Say goodbye, which cancels the last will."""
        if not self.ended:
            self._set_option(socket.SOL_SOCKET, socket.SO_LINGER, FLUSH_ON_CLOSE)
            self._client.disconnect()
        self.abort("closed")

    def abort(self, reason: str) -> None:
        self.ended = self.ended or reason
        if link := self._client.socket():
            link.close()

    def _send_connect(self, will: tuple[str, bytes] | None) -> None:
        parts, client = urlsplit(self.url), self._client
        if parts.scheme in ("mqtts", "wss"):
            client.tls_set_context(tls_context(self.config))
        if parts.scheme in ("ws", "wss"):
            client.ws_set_options((parts.path or "/mqtt") + (f"?{parts.query}" if parts.query else ""))
        if self.config.username:
            client.username_pw_set(self.config.username, read_password(self.config))
        if will:
            client.will_set(*will, qos=1, retain=True)
        address = (str(parts.hostname), parts.port or DEFAULT_PORTS[parts.scheme], self.config.keepalive)
        if self.version == "5":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = LARGEST_INCOMING
            client.connect(*address, clean_start=True, properties=properties)
        else:
            client.connect(*address)
        self._set_option(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # After a plain close the kernel keeps trying to deliver a stuck scan. This is set now, because the close
        # may be paho's, on a keepalive timeout, or the kernel's, on a crash.
        self._set_option(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)

    def _set_option(self, level: int, option: int, value: int | bytes) -> None:
        # Through a copy of the descriptor, because paho's websocket wrapper has no setsockopt.
        if link := self._client.socket():
            with suppress(OSError), socket.fromfd(link.fileno(), socket.AF_INET, socket.SOCK_STREAM) as copy:
                copy.setsockopt(level, option, value)

    def _explain_refusal(self) -> ConnectFailed:
        if self._connack is None:
            what = "closed the connection" if self.ended else "did not answer"
            secure = urlsplit(self.url).scheme in ("mqtts", "wss")
            hint = "it may want a client certificate that it trusts" if secure else "it may want mqtts:// or ws://"
            return ConnectFailed(f"the broker {what} before accepting us; {hint}", unanswered=True)
        hint = "; check `username` and `password`" if self._connack.value in (BAD_PASSWORD, NOT_AUTHORIZED) else ""
        return ConnectFailed(
            f"the broker refused us: {self._connack}{hint}", wrong_version=self._connack.value == UNSUPPORTED_VERSION
        )

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._connack = reason
        if self.version == "5":
            self.window = min(getattr(properties, "ReceiveMaximum", LARGEST_WINDOW), LARGEST_WINDOW)
            self.largest_packet = getattr(properties, "MaximumPacketSize", self.largest_packet)

    def _on_disconnect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        self.ended = self.ended or ("it was closed" if reason == "Unspecified error" else str(reason).lower())

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        response_topic = getattr(message.properties, "ResponseTopic", None)
        correlation = getattr(message.properties, "CorrelationData", None)
        with suppress(UnicodeError):
            self.incoming.append(
                Incoming(message.topic, bytes(message.payload), message.retain, response_topic, correlation)
            )
