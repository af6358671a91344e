import pytest

from gateway.messages import DescribedTag, Event, encode_reads


@pytest.mark.parametrize("synced", [True, False])
def test_the_quick_encoding_of_reads_is_the_models_own(synced):
    tags = [
        DescribedTag(uid="04A1", protocol="epc_gen2", rssi=-40, chip='100% "odd"'),
        DescribedTag(uid="01", protocol="unknown"),
    ]
    same = {"run": "9f3c", "time": "2026-12-20T09:15:02.417Z", "gateway": "dock-1", "reader": "door"}
    events = [
        Event(id=f"9f3c-{seq}", seq=seq, type="read", tag=tag, clock_synced=None if synced else False, **same)
        for seq, tag in enumerate(tags, 17)
    ]
    quick = encode_reads(first_seq=17, synced=synced, tags=[tag.encode() for tag in tags], **same)
    assert quick == [event.encode() for event in events]
