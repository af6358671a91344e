import pytest

from gateway.commands.journal import Journal
from gateway.commands.replies import Replies
from gateway.problems import Problems
from gateway.state import StateFolder


class Desk:
    """A reply memory on a clock that the test turns."""

    def __init__(self, folder):
        self.now, self.answers = 0.0, []
        self.journal = Journal(folder, Problems())
        self.restart()

    def restart(self):
        self.journal.close()
        self.replies = Replies(self.journal, lambda: self.now)

    def runs(self, key, unsafe=False, reply=b"reply"):
        self.replies.tend()
        if is_new := self.replies.claim(key, self.answers.append):
            if unsafe:
                self.replies.note_start(key, b"unknown")
            self.replies.finish(key, reply)
        return is_new


@pytest.fixture
def desk(tmp_path, cleanup):
    folder = StateFolder(tmp_path)
    desk = Desk(folder)
    cleanup.callback(folder.release)
    cleanup.callback(desk.journal.close)
    return desk


@pytest.mark.parametrize("unsafe", [False, True])
def test_an_id_is_remembered_for_ten_minutes(desk, unsafe):
    assert desk.runs("a", unsafe)
    desk.now = 599
    assert not desk.runs("a", unsafe, b"second")
    desk.now = 601
    assert desk.runs("a", unsafe, b"third")
    assert desk.answers == [b"reply", b"reply", b"third"]


def test_only_unsafe_ids_outlive_a_restart_and_not_for_ever(desk):
    desk.runs("safe")
    desk.runs("unsafe", True)
    desk.restart()
    assert (desk.runs("safe"), desk.runs("unsafe")) == (True, False)
    desk.now = 700
    desk.replies.tend()
    assert desk.journal.load(desk.now) == []


def test_a_flood_of_reads_never_pushes_a_debit_out(desk):
    desk.runs("debit", True)
    for number in range(200):
        desk.runs(str(number), reply=bytes(40_000))
    assert desk.runs("0")
    assert not desk.runs("debit")
