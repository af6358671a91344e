"""Cards, EAS and the reader's own settings."""

import pytest

from drivers import RfidError
from drivers.testing.rig import code_of

WRITE = "11 22 21"
EAS_COMMANDS = ["eas_set", "eas_reset", "eas_lock", "eas_alarm"]


def test_a_seven_byte_uid_is_marked_as_unknown(firmsys, reader, caplog):
    firmsys.place("ntag", "04A1B2C3D4E580")
    (tag,) = reader.scan()
    assert (tag.uid, tag.protocol, tag.raw) == ("8804A1B2", "unknown", "8804A1B2")
    assert caplog.text.count("cuts uids short") == 1


def test_an_infineon_tag_is_listed_but_not_read(firmsys, reader):
    firmsys.place("icode", "6005000002448339")
    assert [tag.uid for tag in reader.scan()] == ["6005000002448339"]
    with pytest.raises(RfidError, match="Infineon"):
        reader.run("iso15693_read", block=0)


def test_a_single_inventory_needs_the_tag_alone(firmsys, reader):
    firmsys.place("icode")
    assert code_of(lambda: reader.run("iso15693_inventory_single", uid="E004010000000001")) == "wrong_tag"
    firmsys.place("tag_it")
    assert code_of(lambda: reader.run("iso15693_inventory_single")) == "no_tag"


@pytest.mark.parametrize(("request_", "code"), [("0D 22 20", "no_tag"), (WRITE, "outcome_unknown")])
def test_an_error_from_a_tag_that_has_gone_is_no_refusal(firmsys, reader, request_, code):
    firmsys.place("icode")

    def pull_the_tag(request, reply):
        if not request.startswith(bytes.fromhex(request_)):
            return reply
        firmsys.field.clear()
        return bytes.fromhex("05 AA BB CC FF")

    firmsys.simulator.tamper = pull_the_tag
    steps = [{"command": "iso15693_read", "block": 0}, {"command": "iso15693_write", "block": 0, "data": "01020304"}]
    assert code_of(lambda: reader.run("sequence", steps=steps)) == code


def test_a_quiet_tag_that_refuses_has_not_gone(firmsys, reader):
    card = firmsys.place("icode")
    card.quiet = True
    assert code_of(lambda: reader.run("iso15693_read", uid=card.uid_hex, block=200)) == "tag_error"


def test_a_tags_own_error_code_is_passed_on(firmsys, reader, answer):
    firmsys.place("icode")
    answer(WRITE, "04 01 12 FF")
    with pytest.raises(RfidError) as caught:
        reader.run("iso15693_write", block=0, data="01020304")
    assert (caught.value.code, caught.value.status) == ("tag_error", 0x12)


@pytest.mark.parametrize(("reply", "delay"), [("", 0), ("05 11 22 33 FF", 0.5)])
def test_a_write_with_no_answer_is_sent_once_and_its_outcome_is_unknown(firmsys, reader, sent, reply, delay):
    firmsys.place("icode")

    def lose_the_answer(request, own):
        if not request.startswith(bytes.fromhex(WRITE)):
            return own
        firmsys.simulator.busy_for = delay
        return bytes.fromhex(reply)

    firmsys.simulator.tamper = lose_the_answer
    assert code_of(lambda: reader.run("iso15693_write", block=0, data="01020304")) == "outcome_unknown"
    assert sum(request.startswith(WRITE) for request in sent()) == 1


def test_a_tag_that_one_scan_missed_stops_a_plain_lock(firmsys, reader):
    card, bystander = firmsys.place("icode"), firmsys.place("icode", "E004011001A1A008")
    cuts = [12]
    firmsys.simulator.tamper = lambda _, reply: reply[: cuts.pop()] if cuts else reply
    assert code_of(lambda: reader.run("iso15693_lock", uid=card.uid_hex, block=0, addressed=False)) == "wrong_tag"
    assert card.locked == bystander.locked == set()


def test_eas_is_set_reset_and_locked(firmsys, reader):
    uid = firmsys.place("icode").uid_hex
    reader.run("eas_set")
    assert reader.run("eas_alarm")["alarm"]
    reader.run("eas_reset")
    reader.run("eas_lock", uid=uid)
    assert code_of(lambda: reader.run("eas_set")) == "tag_error"
    assert reader.run("eas_alarm") == {"uid": uid, "alarm": False}


@pytest.mark.parametrize("unanswered", ["start_code", "silence"])
def test_a_clear_eas_bit_gives_no_answer(firmsys, reader, unanswered):
    firmsys.simulator.unanswered = unanswered
    firmsys.place("icode")
    assert reader.run("eas_alarm")["alarm"] is False


def test_an_eas_change_that_did_not_take_is_reported(firmsys, reader, answer):
    firmsys.place("icode").locked.add("eas")
    answer("05 02 A2", "03 00 FF")
    assert code_of(lambda: reader.run("eas_set")) == "tag_error"


@pytest.mark.parametrize("name", EAS_COMMANDS)
def test_eas_is_sent_only_to_the_named_nxp_tag_alone(firmsys, reader, sent, name):
    texas = firmsys.place("tag_it")
    assert code_of(lambda: reader.run(name, uid=texas.uid_hex)) == "unsupported"
    assert code_of(lambda: reader.run(name, uid="E004010001E1A368")) == "wrong_tag"
    card = firmsys.place("icode")
    assert code_of(lambda: reader.run(name, uid=card.uid_hex)) == "wrong_tag"
    assert not any(request.startswith("05 02 A") for request in sent())


def test_eas_lock_needs_its_level_and_a_uid(firmsys, reader):
    card = firmsys.place("icode")
    assert code_of(lambda: reader.run("eas_lock")) == "invalid_request"
    reader.close()
    with firmsys.open(allow=["read", "write"]) as writer:
        assert code_of(lambda: writer.run("eas_lock", uid=card.uid_hex)) == "forbidden"


@pytest.mark.parametrize(
    ("baud", "code"), [(9600, "67"), (14400, "44"), (19200, "33"), (38400, "19"), (57600, "10"), (115200, "08")]
)
def test_each_register_is_written_without_upsetting_the_other(reader, sent, baud, code):
    reader.run("set_baud", baud=baud)
    reader.run("set_buzzer", on=False)
    assert [each for each in sent() if each.startswith("06")] == [f"06 00 81 {code} 01 FF", f"06 00 81 {code} 00 FF"]
    assert reader.run("get_registers") == {"baud": baud, "buzzer": False}


def test_no_tag_is_seen_while_the_radio_is_off(firmsys, reader):
    firmsys.place("icode")
    reader.run("set_rf", on=False)
    assert reader.scan() == []
    reader.run("set_rf", on=True)
    assert len(reader.scan()) == 1


def test_calibration_takes_0_or_4(reader):
    assert code_of(lambda: reader.run("set_rf_calibration", value=2)) == "invalid_request"


def test_the_configured_calibration_is_set_on_connecting(firmsys, connect):
    connect(rf_calibration=4)
    assert firmsys.simulator.calibration == 4


@pytest.mark.parametrize("mode", ["poll", "auto"])
def test_calibration_is_restored_after_a_reset(firmsys, connect, mode):
    reader = connect(mode=mode)
    reader.run("set_rf_calibration", value=4)
    firmsys.host.send(firmsys.simulator.reboot())
    for _ in range(2):
        assert not (reader.listen(0) if reader.streams else reader.scan())
    assert firmsys.simulator.calibration == 4


@pytest.mark.parametrize(("name", "reason"), [("beep", "set_buzzer"), ("led", "light")])
def test_signals_are_unsupported_with_a_reason(reader, name, reason):
    with pytest.raises(RfidError, match=reason) as caught:
        reader.run(name)
    assert caught.value.code == "unsupported"
