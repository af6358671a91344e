import json
import re
import signal
import socket
import subprocess

from gateway.demo.scene import PAUSE, STAY
from tests.support.console import Browser, start_demo
from tests.support.process import COMMAND
from tests.support.waiting import wait_until


def test_the_demo_shows_tags_on_all_four_readers_and_takes_its_own_hint(tmp_path, cleanup):
    taken = cleanup.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    output = tmp_path / "output"
    with output.open("w") as file:
        demo = subprocess.Popen([COMMAND, "demo", "--port", str(taken)], stdout=file, stderr=file)
    cleanup.callback(demo.kill)
    hint = wait_until(lambda: re.search(r"(?m)^  (.* send .*:(\d+))\n", output.read_text()), output.read_text)
    assert int(hint[2]) != taken

    def printed(leaf):
        return [
            json.loads(text) for text in re.findall(rf"(?m)^rfid/demo/reader/\w+/{leaf} (.*)\n", output.read_text())
        ]

    wait_until(lambda: printed("event"), output.read_text)
    sent = subprocess.run(hint[1], shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert "uid\t160FF47F\n" in sent.stdout, sent.stderr
    assert wait_until(lambda: printed("reply"), output.read_text)[0]["result"]["uid"] == "160FF47F"
    wait_until(lambda: len({(event["reader"], event["type"]) for event in printed("event")}) == 8, output.read_text)
    demo.send_signal(signal.SIGINT)
    assert demo.wait(30) == 0
    assert "Traceback" not in output.read_text()


def test_a_card_stays_where_a_person_puts_it_until_the_cards_may_wander_again(tmp_path, cleanup):
    browser = Browser(start_demo(tmp_path, cleanup))

    def put(path, **body):
        return browser.request("PUT", f"/api/demo/{path}", body).status

    def places(seen):
        return {kind: card.get("reader") for kind, card in seen["view"]["scene"]["cards"].items()}

    assert put("card/ntag", reader="desk") == 204
    assert [put("card/ntag", reader="roof"), put("card/passport", reader="desk"), put("wandering")] == [400, 404, 400]
    with browser.stream() as stream:
        seen = stream.until(lambda seen: any("ndef" in event["tag"] for event in seen["events"]))
        assert seen["view"]["scene"]["wandering"] is False
        records = next(event["tag"]["ndef"] for event in seen["events"] if "ndef" in event["tag"])
        assert records == [{"type": "text", "text": "Hello from rfid2mqtt", "language": "en"}]
        before, a_round_later = places(seen), seen["health"]["uptime"] + PAUSE + STAY
        stream.until(lambda seen: places(seen) != before or seen["health"]["uptime"] > a_round_later)
        assert places(seen) == before
        put("card/ntag", reader="dock")
        stream.until(lambda seen: places(seen) == before | {"ntag": "dock"})
        put("card/ntag", reader=None)
        stream.until(lambda seen: places(seen)["ntag"] is None)
        put("wandering", on=True)
        stream.until(lambda seen: seen["view"]["scene"]["wandering"] and any(places(seen).values()))
