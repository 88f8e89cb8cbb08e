"""What was last done to each file in a folder, by any user or container on this computer.

Only Linux tells (inotify), and not of what other computers do on a network drive. Timestamps cannot stand in:
a file that is written and renamed within one tick of their clock looks like one that is half written.
"""

import ctypes
import os
import struct
import sys
import weakref
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

_HEADER = struct.Struct("iIII")  # struct inotify_event: watch, mask, cookie, length of the name


class FileEvent(IntEnum):
    """The values are inotify's."""

    WRITTEN = 0x2
    CLOSED = 0x8  # by a program that had it open for writing
    MOVED_OUT = 0x40
    MOVED_IN = 0x80
    CREATED = 0x100
    DELETED = 0x200


class FileEvents:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._last: dict[str, FileEvent] = {}
        self._queue: int = -1
        self._libc: ctypes.CDLL
        if sys.platform == "linux":
            self._libc = ctypes.CDLL(None)
            self._queue = self._libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        if self._queue >= 0:
            weakref.finalize(self, os.close, self._queue)
        self.last()

    def last(self) -> dict[str, FileEvent]:
        """By file name. A file is absent if nothing has been heard of it."""
        for mask, name in self._read():
            if not name:  # events were lost, or the folder is gone
                self._last.clear()
            elif mask & (FileEvent.MOVED_OUT | FileEvent.DELETED):
                self._last.pop(name, None)
            elif mask in set(FileEvent):  # a folder's mask has one more bit
                self._last[name] = FileEvent(mask)
        return self._last

    def _read(self) -> Iterator[tuple[int, str]]:
        if self._queue < 0:
            return
        # Each time, as the folder may have been made anew.
        self._libc.inotify_add_watch(self._queue, bytes(self._folder), sum(FileEvent))
        with suppress(BlockingIOError):
            while events := os.read(self._queue, 65536):
                yield from _unpacked(events)


def _unpacked(events: bytes) -> Iterator[tuple[int, str]]:
    end = 0
    while end < len(events):
        _, mask, _, length = _HEADER.unpack_from(events, end)
        end += _HEADER.size + length
        yield mask, os.fsdecode(events[end - length : end].rstrip(b"\0"))
