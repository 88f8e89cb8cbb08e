import sys

import pytest

from cellplan.storage.inbox import (
    CLOSED_QUIET_SECONDS,
    LONGEST_WAIT_FOR_OTHERS,
    QUIET_SECONDS,
    RENAMED_QUIET_SECONDS,
    Inbox,
)
from tests.stores import write

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells what is done to a file")


@pytest.fixture
def after(tmp_path):
    """after(seconds): what the inbox hands over that much later."""
    now = [0.0]
    inbox = Inbox(tmp_path, lambda: now[0])

    def take(seconds):
        now[0] += seconds
        return [file.read_text() for file in inbox.take()]

    return take


@on_linux
def test_a_closed_file_is_taken_eight_seconds_after_its_last_change(tmp_path, after):
    file = write(tmp_path / "demand.csv", "a\n")
    assert after(0) == after(7) == []
    write(file, "a\nb\n")
    assert after(1) == after(7) == []
    assert after(1) == ["a\nb\n"]


@on_linux
@pytest.mark.parametrize("text", ["", "a\n"])
def test_a_stalled_copy_is_waited_for_while_it_is_open_and_holds_up_no_others(tmp_path, after, text):
    with (tmp_path / "demand.csv").open("w") as stream:
        print(text, end="", file=stream, flush=True)
        assert after(0) == after(1000) == []
        write(tmp_path / "other.tmp", "other").rename(tmp_path / "other.csv")
        assert after(0) + after(RENAMED_QUIET_SECONDS) == ["other"]
    assert after(0) == ["other", text]


@on_linux
@pytest.mark.parametrize("source", ["demand.tmp", "elsewhere/demand.csv"])
def test_a_file_that_is_renamed_in_is_taken_soon_but_not_the_next_of_its_name(tmp_path, after, source):
    write(tmp_path / source, "a").rename(tmp_path / "demand.csv")
    assert after(0) + after(RENAMED_QUIET_SECONDS) == ["a"]
    write(tmp_path / "demand.csv", "b\n")
    assert after(0) == after(RENAMED_QUIET_SECONDS) == ["a"]


@on_linux
def test_a_file_that_is_written_to_after_its_renaming_is_waited_for(tmp_path, after):
    write(write(tmp_path / "demand.tmp", "a\n").rename(tmp_path / "demand.csv"), "a\nb\n")
    assert after(0) == after(RENAMED_QUIET_SECONDS) == []


def test_a_renamed_file_does_not_overtake_an_earlier_copy(tmp_path, after):
    write(tmp_path / "1.csv", "old\n")
    assert after(0) == after(2) == []
    write(tmp_path / "2.tmp", "new\n").rename(tmp_path / "2.csv")
    assert after(0) == after(CLOSED_QUIET_SECONDS - 3) == []
    assert after(QUIET_SECONDS) == ["old\n", "new\n"]


def test_a_file_of_which_nothing_was_heard_gets_the_whole_wait(tmp_path):
    write(tmp_path / "demand.csv", "a\n")
    inbox = Inbox(tmp_path, iter([0, QUIET_SECONDS - 1, QUIET_SECONDS]).__next__)
    assert [len(inbox.take()) for _ in range(3)] == [0, 0, 1]


def test_an_export_that_pauses_at_a_lines_end_is_waited_for_although_nobody_has_it_open(tmp_path, after):
    for line in "abc":
        with (tmp_path / "demand.csv").open("a") as stream:
            print(line, file=stream)
        assert after(0) == after(3) == []
    assert after(QUIET_SECONDS) == ["a\nb\nc\n"]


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
