"""The console's page in a real browser: the `chromium` on PATH, driven by Playwright."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from drivers.registry import driver_names, load_plugin
from tests.support.console import console_of, start_demo
from tests.support.waiting import PATIENCE, free_port

pytestmark = [pytest.mark.integration, pytest.mark.timeout(300)]
expect.set_options(timeout=PATIENCE * 1000)

MARKUP = "<img src=x onerror=document.title=1><b>bold</b>"
TOKEN = "correct-horse-battery"


@pytest.fixture(scope="module")
def chromium():
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("left out: it needs `chromium` on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(chromium):
    with chromium.new_context() as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        # A breach of the Content-Security-Policy shows here. So does a refused request, which some tests want.
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        yield page
    assert [fault for fault in faults if not fault.startswith("Failed to load resource")] == []


@pytest.fixture
def show(page, launch):
    def show(**readers):
        gateway = launch({"console": {"port": 0}, "keys": {"factory": "FF" * 6}}, **readers)
        page.goto(console_of(gateway))
        return gateway

    return show


def choose(page, target, command, **arguments):
    page.get_by_label("Send to").select_option(target)
    page.locator("#command").select_option(command)
    form = page.get_by_role("form", name=command, exact=True)
    expect(form).to_be_visible()
    for name, value in arguments.items():
        form.locator(f"#argument-{name}").fill(str(value))
    return form


def run(page, target, command, **arguments):
    form = choose(page, target, command, **arguments)
    form.get_by_role("button", name="Run").click()
    return form.get_by_role("status")


def test_a_tag_appears_a_command_runs_and_an_offline_reader_says_why(page, show, simulate):
    door = simulate("dl990")
    show(door=door.config)
    panel = page.get_by_role("article", name="door")
    expect(panel).to_contain_text("No tag")
    door.place("mifare")
    expect(panel).to_contain_text("160FF47F")
    expect(page.locator("#events li")).to_contain_text([re.compile("arrived.*door.*160FF47F")])
    expect(page.locator("#legend")).to_have_text(re.compile(r"door [1-9]"))
    expect(page.locator("#vitals")).to_contain_text("mqtt://")
    expect(page.locator("#scene")).to_be_hidden()

    expect(run(page, "door", "mifare_read", block=4, key="factory")).to_contain_text(f'"data": "{"00" * 16}"')
    expect(run(page, "door", "mifare_read", block=4, key="00" * 6)).to_contain_text("auth_failed")
    expect(run(page, "the gateway", "health")).to_contain_text('"uptime"')
    forbidden = choose(page, "door", "mifare_write")
    expect(forbidden).to_contain_text('Not allowed. Add "write" to allow under [readers.door]')
    expect(forbidden.get_by_role("button")).to_be_disabled()

    door.host.unplug()
    expect(panel).to_contain_text("offline")
    expect(panel.locator(".note")).to_contain_text(door.host.port)


def test_markup_in_an_ndef_record_stays_text(page, show, simulate, mqtt):
    desk = simulate("rd300")
    show(desk={**desk.config, "read_ndef": True, "allow": ["read", "write"]})
    tag = desk.place("ntag")
    mqtt.wait_for("reader/desk/event", type="arrived")
    records = json.dumps([{"type": "text", "text": MARKUP}])
    expect(run(page, "desk", "ndef_write", records=records)).to_contain_text('"verified": true')
    desk.field.remove(tag)
    expect(page.locator("#readers")).to_contain_text("No tag")
    desk.field.place(tag)
    expect(page.locator("#readers")).to_contain_text(MARKUP)
    expect(page.locator("#events")).to_contain_text(MARKUP)
    expect(run(page, "desk", "ndef_read")).to_contain_text(MARKUP)
    expect(page.locator("main img, #events b, #readers b, #form b")).to_have_count(0)
    expect(page).to_have_title("gw · rfid2mqtt")


def test_an_irreversible_command_runs_only_once_confirmed(page, show, simulate, mqtt):
    shelf = simulate("firmsys")
    card = shelf.place("icode")
    show(shelf={**shelf.config, "allow": ["read", "irreversible"]})
    reply = run(page, "shelf", "iso15693_lock", uid=card.uid_hex, block=3)
    expect(page.get_by_role("dialog")).to_contain_text("can't be undone")
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("dialog")).to_be_hidden()
    expect(reply).to_be_hidden()
    assert mqtt.result(None, "health")["readers"]["shelf"]["commands"] == 0
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_role("button", name="Run it").click()
    expect(reply.locator(".badge")).to_have_text("ok")
    assert mqtt.result(None, "health")["readers"]["shelf"]["commands"] == 1


def test_a_double_click_debits_once(page, show, simulate, mqtt):
    door = simulate("dl990")
    door.place("mifare")
    show(door={**door.config, "allow": ["read", "write"]})
    purse = {"block": 5, "key": "factory"}
    mqtt.result("door", "mifare_value_init", amount=10, **purse)
    form = choose(page, "door", "mifare_value_decrement", amount=1, **purse)
    # Slow enough for the reply to come between the clicks.
    form.get_by_role("button").dblclick(delay=300)
    expect(form.get_by_role("status")).to_contain_text('"value": 9')
    assert mqtt.result("door", "mifare_value_read", **purse)["value"] == 9


@pytest.mark.parametrize("driver", driver_names())
def test_every_command_has_a_form_that_fits_a_phone(page, show, simulate, driver):
    page.set_viewport_size({"width": 360, "height": 740})
    show(reader=simulate(driver).config)
    for name, command in load_plugin(driver).commands.items():
        page.locator("#command").select_option(name)
        page.wait_for_selector(f"form[aria-label={name}]")
        fields, width = page.evaluate(
            "[[...document.querySelectorAll('form > .fields [id^=argument]')].map((input) => input.id),"
            " document.documentElement.scrollWidth]"
        )
        assert sorted(fields) == sorted(f"argument-{each}" for each in command.args.model_fields)
        assert width <= 360, name


def test_the_token_is_asked_for_and_the_page_outlives_a_restart(page, launch, simulate):
    door, requested = simulate("dl990"), []
    gateway = launch({"console": {"port": free_port(), "token": TOKEN}}, door=door.config)
    page.on("request", lambda request: requested.append(request.url))
    page.goto(url := console_of(gateway))
    for token, shown in (("wrong", "refused that token"), (TOKEN, "No tag")):
        page.get_by_label("Token").fill(token)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_text(shown)).to_be_visible()
    gateway.stop()
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    door.place("mifare")
    gateway.start()
    expect(page.locator("#readers")).to_contain_text("160FF47F")
    expect(page.get_by_role("alert")).to_be_hidden()
    assert [each for each in requested if TOKEN in each or not each.startswith(url)] == []


def test_in_the_demo_a_card_is_put_on_a_reader_and_taken_off(page, tmp_path, cleanup):
    page.goto(start_demo(tmp_path, cleanup))
    desk = page.get_by_role("article", name="desk")
    page.get_by_label("NTAG213").select_option("on desk")
    expect(desk).to_contain_text("Hello from rfid2mqtt")
    expect(page.get_by_label("Move by themselves")).not_to_be_checked()
    page.get_by_label("NTAG213").select_option("in the wallet")
    expect(desk).to_contain_text("No tag")
