"""The yardstick: a thread for each port, JSON through paho at QoS 1, and no disk.

Usage: bare_script.py BROKER_PORT SERIAL_PORT...
"""

import json
import sys
import threading
import time

import serial
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion


def relay(client: Client, name: str, path: str) -> None:
    port, pending = serial.Serial(path, 115200), b""
    port.write(b"\x04\x00\x91\xff")
    port.read(3)
    while True:
        pending += port.read(port.in_waiting or 1)
        whole = len(pending) - len(pending) % 12
        for at in range(0, whole, 12):
            tag = {"uid": pending[at + 10 : at + 2 : -1].hex().upper(), "protocol": "iso15693"}
            event = {"time": time.time(), "type": "read", "reader": name, "tag": tag}
            client.publish(f"rfid/bench/reader/{name}/event", json.dumps(event), qos=1)
        pending = pending[whole:]


def main() -> None:
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(sys.argv[1]))
    client.loop_start()
    for number, path in enumerate(sys.argv[2:]):
        threading.Thread(target=relay, args=(client, f"r{number}", path)).start()


if __name__ == "__main__":
    main()
