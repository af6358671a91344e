from drivers import Tag
from gateway.readers.presence import Presence

CARD, OTHER = (Tag(uid=uid, protocol="iso14443a") for uid in ("01020304", "05060708"))


def scan(presence, now, *tags):
    for tag in tags:
        presence.see(tag, now)
    return [visit.tag for visit in presence.scan_finished(now)]


def test_a_tag_arrives_once_and_departs_after_its_time():
    presence = Presence(depart_after=1, describe=lambda tag: tag)
    assert [presence.see(CARD, now).reads for now in (0, 0.5)] == [1, 2]
    assert [scan(presence, now, OTHER) for now in (0.5, 1, 1.49, 1.5, 3)] == [[], [], [], [CARD], []]
    assert presence.uids(200) == [OTHER.uid]


def test_one_miss_is_no_departure_however_slow_the_scans():
    presence = Presence(depart_after=1, describe=lambda tag: tag)
    scans = [
        scan(presence, 0, CARD),
        scan(presence, 5),
        scan(presence, 10, CARD),
        scan(presence, 15),
        scan(presence, 20),
    ]
    assert scans == [[], [], [], [], [CARD]]


def test_time_in_which_nobody_looked_does_not_count():
    presence = Presence(depart_after=1, describe=lambda tag: tag)
    scan(presence, 0, CARD)
    presence.blind(0.25, 30)
    presence.blind(20, 30.25)
    assert [scan(presence, now) for now in (30, 30.5, 30.75, 31)] == [[], [], [], [CARD]]


def test_a_visit_knows_its_reads_and_dwell():
    presence = Presence(depart_after=1, describe=lambda tag: tag)
    for now in (2, 3, 4.5):
        presence.see(CARD, now)
    (visit,) = presence.clear()
    assert (visit.reads, visit.last_seen - visit.first_seen, len(presence)) == (3, 2.5, 0)
