import pytest

from drivers.errors import RfidError
from drivers.registry import make_settings
from drivers.simulated import SimulatedReader
from drivers.testing.rig import code_of
from tests.drivers.uhfreader18.frames import framed

SHORT, LONG = "AAAABBBB", "AAAABBBBCCCC"
KILL = {"password": "01020304"}


def test_the_wrong_model_is_named_and_nothing_else_is_sent(chafon, connect, model):
    with pytest.raises(RfidError, match=f'set model = "{model}"'):
        connect(model={"18": 288, "288": 18}[model])
    assert list(chafon.simulator.requests) == [bytes.fromhex("04 00 21 D9 6A")]


def test_a_crowd_spans_frames(chafon, connect):
    for number in range(100):
        chafon.place("uhf", f"{number:024X}")
    assert len(connect().scan()) == 100


def test_the_stored_scan_time_extends_the_timeout(chafon, connect):
    def slow(_request, reply):
        chafon.simulator.busy_for = 0.3
        return reply

    chafon.place("uhf")
    reader = connect()
    chafon.simulator.tamper, reader.driver.channel.timeout = slow, 0.25
    assert len(reader.scan()) == 1


@pytest.mark.parametrize("model", ["18"])
@pytest.mark.parametrize("reply", ["00 01 01 01 0C 0102", "00 01 01 02 02 0102", "00 01 01 01 02 0102 6B", "00 00 FE"])
def test_a_bad_inventory_gives_no_tag_and_scanning_goes_on(connect, answer, reply):
    answer(0x01, framed(reply))
    reader = connect()
    assert code_of(reader.scan) == "reader_error"
    assert reader.protocols == ["epc_gen2"]


@pytest.mark.parametrize("model", ["288"])
def test_an_antenna_fault_is_reported_but_hides_no_tag(connect, answer):
    reader = connect()
    answer(0x01, framed(f"00 01 03 02 01 04 {SHORT} 6B") + framed("00 01 F8"))
    assert [(tag.uid, tag.antenna, tag.rssi) for tag in reader.scan()] == [(SHORT, 2, None)]
    answer(0x01, framed("00 01 F8"))
    with pytest.raises(RfidError, match="antenna fault"):
        reader.scan()


@pytest.mark.parametrize(("other", "named"), [(LONG, SHORT), (SHORT, LONG)])
def test_an_epc_that_starts_alike_is_not_touched(chafon, connect, sent, other, named):
    chafon.place("uhf", other)
    chafon.place("uhf", named)
    reader = connect()
    for name, arguments in [("write", {"bank": "user", "data": "0102"}), ("lock", {"bank": "user"}), ("kill", KILL)]:
        with pytest.raises(RfidError, match=f"can't tell {named} from {other}"):
            reader.run(f"uhf_{name}", uid=named, **arguments)
    assert sent(0x03, 0x05, 0x06) == []


def test_the_longest_request_fits_and_what_lies_beyond_is_refused(chafon, connect):
    chafon.place("uhf", "AB" * 30)
    reader = connect()
    assert reader.run("uhf_write", bank="user", data="5A" * 128)["verified"]
    assert code_of(lambda: reader.run("uhf_read", bank="user", word=256)) == "invalid_request"
    reader.run("uhf_write", bank="epc", word=1, data="8000")
    assert code_of(lambda: reader.run("uhf_read", bank="user")) == "wrong_tag"


@pytest.mark.parametrize("model", ["18"])
@pytest.mark.parametrize(("name", "arguments", "op"), [("uhf_kill", KILL, 5), ("uhf_lock", {"bank": "reserved"}, 6)])
@pytest.mark.parametrize("status", [None, "FA", "F9"])
def test_a_change_with_no_clear_reply_is_sent_once(chafon, connect, answer, sent, name, arguments, op, status):
    card = chafon.place("uhf")
    card.banks["reserved"][:4] = b"\1\2\3\4"
    answer(op, framed(f"00 {op:02X} {status}") if status else "")
    assert code_of(lambda: connect().run(name, uid=card.uid_hex, **arguments)) == "outcome_unknown"
    assert len(sent(op)) == 1


def test_locking_the_reserved_bank_says_if_only_half_was_done(chafon, connect):
    card, reader = chafon.place("uhf"), connect()
    reader.run("uhf_lock", uid=card.uid_hex, bank="reserved")
    assert card.locks["kill_password"] == card.locks["access_password"] == "lock"
    card.locks["access_password"] = "permanent_lock"
    with pytest.raises(RfidError, match="unlock succeeded for kill_password, but maybe not for access_password"):
        reader.run("uhf_lock", uid=card.uid_hex, bank="reserved", action="unlock")


@pytest.mark.parametrize("echo", [False, True])
def test_a_request_that_looks_like_its_reply(chafon, connect, answer, echo):
    chafon.host.echo = echo
    reader = connect()
    assert reader.run("set_power", power=0) == {"power": 0}
    answer(0x28, framed("00 28 FF"))
    assert code_of(lambda: reader.run("set_baud", baud=9600)) == "reader_error"


def test_readers_on_a_bus_answer_only_for_themselves(chafon, connect, model):
    neighbour = SimulatedReader("uhfreader18", chafon.host.port, model=model, address=2)
    neighbour.place("uhf", SHORT)
    chafon.place("uhf", LONG)
    connect().run("set_address", address=1)
    assert connect(address=255).info.address == 1
    chafon.host.simulators.append(neighbour.simulator)
    assert [[tag.uid for tag in connect(address=address).scan()] for address in (1, 2)] == [[LONG], [SHORT]]


def test_the_broadcast_address_shares_no_bus():
    assert make_settings("uhfreader18", "unused", address=255).station == 0


def test_a_part_of_a_band_is_widened_and_a_whole_one_left_alone(chafon, connect, sent):
    chafon.simulator.band = bytes.fromhex("31 A3")
    reader = connect()
    for _ in range(2):
        assert reader.run("set_region", region="us") == {"region": "us"}
    assert sent(0x22) == ["3180"]


def test_a_region_that_does_not_stick_is_an_error(chafon, connect):
    chafon.simulator.handlers[0x22] = lambda _: None
    with pytest.raises(RfidError, match="did not take the region eu"):
        connect().run("set_region", region="eu")
