"""A store's inbox: which dropped files are complete, and where they go afterwards."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from cellplan.cellcore.base.text import free_name, natural_key
from cellplan.storage.durable import rename, write_through
from cellplan.storage.file_events import FileEvent, FileEvents

TAKEN, DONE, REJECTED = ".taken", "done", "rejected"
# How long a file must stay unchanged. Half a text file looks whole, and an export may pause anywhere.
QUIET_SECONDS = 30.0  # nothing was heard of its writer
CLOSED_QUIET_SECONDS = 8.0  # its writer closed it, but may reopen it to append
RENAMED_QUIET_SECONDS = 2.0  # it came whole, and waits only for the files that come with it
OPEN_QUIET_SECONDS = 3600.0  # its writer has not closed it
LONGEST_WAIT_FOR_OTHERS = QUIET_SECONDS + 10

_TEMPORARY_SUFFIXES = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class _Sighting:
    size: int
    changed: int  # nanoseconds; a copy may keep its source's modification time, but not its ctime
    since: float = field(compare=False)


@dataclass
class Inbox:
    """The folder is polled, because network drives and containers' mounts send no notice of a change."""

    folder: Path
    clock: Callable[[], float] = time.monotonic
    on_filing: Callable[[str, str | None], None] = lambda name, reason: None  # a reason if it is rejected
    _seen: dict[Path, _Sighting] = field(default_factory=dict)
    _events: FileEvents = field(init=False)

    def __post_init__(self) -> None:
        self._events = FileEvents(self.folder)

    def take(self) -> list[Path]:
        """The complete files, oldest first, moved to where a new drop of the same name cannot replace them.

        They come again, also after a restart, until they are filed as `done` or `rejected`.
        """
        for file in self._complete_files():
            numbers = [int(place.name) for place in (self.folder / TAKEN).glob("[0-9]*")]
            place = self.folder / TAKEN / f"{max(numbers, default=0) + 1:06}"
            place.mkdir(parents=True)
            try:
                rename(file, place / file.name)
            except (FileNotFoundError, PermissionError):  # withdrawn, or on Windows still open
                place.rmdir()
        return sorted((self.folder / TAKEN).glob("*/*"))

    def done(self, file: Path, input_version: int) -> None:
        self.on_filing(file.name, None)
        self._file_away(file, self._free_name(self.folder / DONE / str(input_version), file))

    def reject(self, file: Path, reason: str) -> Path:
        self.on_filing(file.name, reason)
        target = self._free_name(self.folder / REJECTED, file)
        write_through(Path(f"{target}.reason.txt"), f"{reason}\n".encode(errors="replace"))
        self._file_away(file, target)
        return target

    def stray_folders(self) -> list[str]:
        folders = (path.name for path in self.folder.glob("[!.]*") if path.is_dir())
        return sorted(name for name in folders if name not in (DONE, REJECTED))

    def _complete_files(self) -> list[Path]:
        now = self.clock()
        self._look(now)
        quiet = {file: now - sighting.since for file, sighting in self._seen.items()}
        events = self._events.last()
        complete = [
            file
            for file, sighting in self._seen.items()
            if quiet[file] >= _quiet_needed(events.get(file.name), sighting.size)
        ]
        # Files that are dropped together are taken together, but a slow one holds up no others for long.
        others_are_coming = any(quiet[file] < QUIET_SECONDS for file in quiet.keys() - complete)
        if others_are_coming and all(quiet[file] < LONGEST_WAIT_FOR_OTHERS for file in complete):
            return []
        return sorted(complete, key=lambda file: (self._seen[file].changed, natural_key(file.name)))

    def _look(self, now: float) -> None:
        self.folder.mkdir(exist_ok=True)
        before, self._seen = self._seen, {}
        for file in self.folder.iterdir():
            name = file.name.lower()
            if name.startswith((".", "~$")) or name.endswith(_TEMPORARY_SUFFIXES) or name in _SYSTEM_FILES:
                continue
            with suppress(FileNotFoundError):
                if file.is_file():
                    facts = file.stat()
                    sighting = _Sighting(facts.st_size, max(facts.st_mtime_ns, facts.st_ctime_ns), now)
                    self._seen[file] = before[file] if before.get(file) == sighting else sighting

    @staticmethod
    def _free_name(folder: Path, file: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        stem = file.stem[:100]  # room for the suffixes
        return folder / (free_name(stem, lambda name: (folder / (name + file.suffix)).exists()) + file.suffix)

    @staticmethod
    def _file_away(file: Path, target: Path) -> None:
        rename(file, target)
        file.parent.rmdir()


def _quiet_needed(event: FileEvent | None, size: int) -> float:
    if event in (FileEvent.MOVED_IN, FileEvent.CLOSED):
        return RENAMED_QUIET_SECONDS if event == FileEvent.MOVED_IN else CLOSED_QUIET_SECONDS
    # A hard link is created whole, and never closed.
    is_open = event == FileEvent.WRITTEN or (event == FileEvent.CREATED and not size)
    return OPEN_QUIET_SECONDS if is_open else QUIET_SECONDS
