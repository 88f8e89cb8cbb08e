import psutil
import pytest

from cellplan.storage.inbox import DOUBTFUL_QUIET_SECONDS, LONGEST_WAIT_FOR_OTHERS, QUIET_SECONDS, Inbox
from tests.stores import write


@pytest.fixture
def after(tmp_path):
    """after(seconds): what the inbox hands over that much later."""
    now = [0.0]
    inbox = Inbox(tmp_path, lambda: now[0])

    def take(seconds):
        now[0] += seconds
        return [file.read_text() for file in inbox.take()]

    return take


def test_a_growing_file_is_waited_for(tmp_path, after):
    file = write(tmp_path / "demand.csv", "a\n")
    assert after(0) == after(QUIET_SECONDS - 1) == []
    write(file, "a\nb\n")
    assert after(1) == after(QUIET_SECONDS - 1) == []
    assert after(1) == ["a\nb\n"]


@pytest.mark.parametrize(("name", "text"), [("a.csv", ""), ("a.csv", "a\nP1,2,40"), ("a.xlsx", "PK\n")])
def test_a_file_that_looks_cut_off_is_given_longer(tmp_path, after, name, text):
    write(tmp_path / name, text)
    assert after(0) == after(QUIET_SECONDS) == []
    assert after(DOUBTFUL_QUIET_SECONDS) == [text]


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux tells who writes to a file")
def test_a_stalled_copy_is_waited_for_while_it_is_open(tmp_path, after):
    with (tmp_path / "demand.csv").open("w") as stream:
        print("a", file=stream, flush=True)
        assert after(0) == after(1000) == []
    assert after(0) + after(QUIET_SECONDS) == ["a\n"]


def test_a_slow_file_holds_up_others_only_for_a_while(tmp_path, after):
    write(tmp_path / "quick.csv", "quick\n")
    assert after(0) == []
    write(tmp_path / "slow.csv", "1\n")
    assert after(QUIET_SECONDS) == []
    write(tmp_path / "slow.csv", "1\n2\n")
    assert after(LONGEST_WAIT_FOR_OTHERS) == ["quick\n"]


def test_temporary_files_and_folders_are_left_alone(tmp_path, after):
    for name in (
        ".demand.csv.Xy12",
        "~$demand.xlsx",
        "demand.csv.part",
        "Thumbs.db",
        "old/demand.csv",
        "done/1/a",
    ):
        write(tmp_path / name, "a\n")
    assert after(0) == after(1000) == []
    assert Inbox(tmp_path).stray_folders() == ["old"]


def test_taken_files_outlast_a_restart_and_a_new_drop_of_their_name(tmp_path, after):
    for text in ("first\n", "second\n"):
        write(tmp_path / "demand.csv", text)
        after(0), after(QUIET_SECONDS)
    restarted = Inbox(tmp_path)
    for file in restarted.take():
        restarted.reject(file, f"not {file.read_text().strip()}")
    assert {file.name: file.read_text() for file in tmp_path.glob("rejected/*")} == {
        "demand.csv": "first\n",
        "demand.csv.reason.txt": "not first\n",
        "demand (2).csv": "second\n",
        "demand (2).csv.reason.txt": "not second\n",
    }
    assert restarted.take() == []
