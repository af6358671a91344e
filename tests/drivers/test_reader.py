import pytest

from drivers import RfidError, open_reader


@pytest.mark.parametrize(("driver", "kind"), [("firmsys", "icode"), ("r200", "uhf")])
def test_a_tag_is_delivered_once_and_before_its_scan_has_ended(simulate, driver, kind):
    simulated = simulate(driver)
    card, order = simulated.place(kind), []
    with simulated.open(timeout=2) as reader:
        scan = reader.driver.scan
        reader.driver.scan = lambda protocol: (scan(protocol), order.append("ended"))[0]
        reader.scan_into(card.protocol, lambda tag: order.append(tag.uid))
    assert order[-2:] == [card.uid_hex, "ended"]
    assert order.count(card.uid_hex) == 1


@pytest.mark.parametrize(
    ("driver", "settings", "message"),
    [("dl99", {}, 'did you mean "dl990"'), ("dl990", {"bawd": 1}, 'did you mean "baud"'), ("dl990", {}, "is missing")],
)
def test_open_reader_names_what_is_wrong(tmp_path, driver, settings, message):
    with pytest.raises(RfidError, match=message):
        open_reader(driver, str(tmp_path / "nothing"), **settings)
