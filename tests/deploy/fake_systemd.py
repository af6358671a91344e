"""As much of systemctl as the installer and the Ansible role use: `fake_systemd.py ROOT VERB ...`.

It runs the installed unit's real command, without the sandbox, and waits for READY=1 as systemd does.
"""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

root, arguments = Path(sys.argv[1]), sys.argv[2:]
pid_file = root / "run/pid"


def main_pid():
    with suppress(OSError):
        pid = int(pid_file.read_text())
        # A process that has ended has no command line, even before it is reaped.
        if str(root) in Path(f"/proc/{pid}/cmdline").read_text():
            return pid
    return 0


def stop():
    if pid := main_pid():
        os.kill(pid, signal.SIGTERM)
    while main_pid():
        time.sleep(0.02)


def start():
    line = re.search("ExecStart=(.*)", (root / "etc/systemd/system/rfid2mqtt.service").read_text())[1]
    command = [f"{root}{word}" if word.startswith("/") else word for word in line.split()]
    env = {"NOTIFY_SOCKET": f"@rfid2mqtt-{os.getpid()}", "STATE_DIRECTORY": str(root / "var/lib/rfid2mqtt")}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener, (root / "run/journal").open("w") as journal:
        listener.bind(env["NOTIFY_SOCKET"].replace("@", "\0"))
        listener.settimeout(0.05)
        process = subprocess.Popen(
            command, env=env, stdin=subprocess.DEVNULL, stdout=journal, stderr=journal, start_new_session=True
        )
        pid_file.write_text(str(process.pid))
        while process.poll() is None:
            with suppress(TimeoutError):
                if listener.recv(100) == b"READY=1":
                    return
    sys.exit("Job for rfid2mqtt.service failed")


def show():
    state = "active" if main_pid() else "inactive"
    properties = {"LoadState": "loaded", "ActiveState": state, "MainPID": main_pid(), "InvocationID": main_pid()}
    if "--value" in arguments:
        print(properties[next(each for each in arguments if each.startswith("--property=")).partition("=")[2]])
    else:
        print("\n".join(f"{name}={value}" for name, value in properties.items()))


VERBS = {
    "daemon-reload": lambda: None,
    "is-active": lambda: sys.exit(0 if main_pid() else 3),
    "restart": lambda: (stop(), start()),
    "show": show,
    "start": lambda: main_pid() or start(),
    "stop": stop,
}
VERBS[next(each for each in arguments if not each.startswith("-"))]()
