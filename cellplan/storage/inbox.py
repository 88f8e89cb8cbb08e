"""A store's inbox: which dropped files are complete, and where they go afterwards."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from zipfile import is_zipfile

import psutil

from cellplan.cellcore.natural_order import natural_key
from cellplan.storage.durable import rename, write_through

TAKEN, DONE, REJECTED = ".taken", "done", "rejected"
QUIET_SECONDS = 3.0
DOUBTFUL_QUIET_SECONDS = 8.0  # for a file that is empty, or a text that stops within a line
LONGEST_WAIT_FOR_OTHERS = 10.0

_TEMPORARY_SUFFIXES = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class _Sighting:
    size: int
    changed: int  # nanoseconds; a copy may keep its source's modification time, but not its ctime
    since: float = field(compare=False)


@dataclass
class Inbox:
    """It is polled, because network drives and containers' mounts send no notice of a change."""

    folder: Path
    clock: Callable[[], float] = time.monotonic
    _seen: dict[Path, _Sighting] = field(default_factory=dict)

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
        self._file_away(file, self._free_name(self.folder / DONE / str(input_version), file))

    def reject(self, file: Path, reason: str) -> Path:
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
        settled = [file for file, seconds in quiet.items() if seconds >= QUIET_SECONDS]
        complete = [file for file in settled if quiet[file] >= DOUBTFUL_QUIET_SECONDS or _ends_well(file)]
        # Files that are dropped together are taken together, but a slow one holds up no others for long.
        if len(complete) < len(quiet) and all(quiet[file] < LONGEST_WAIT_FOR_OTHERS for file in complete):
            return []
        for file in _open_for_writing(complete):
            complete.remove(file)
            del self._seen[file]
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
        names = (f"{stem}{f' ({number})' if number > 1 else ''}{file.suffix}" for number in count(1))
        return next(folder / name for name in names if not (folder / name).exists())

    @staticmethod
    def _file_away(file: Path, target: Path) -> None:
        rename(file, target)
        file.parent.rmdir()


def _ends_well(file: Path) -> bool:
    """A workbook or Parquet file has its index at its end, so half of one cannot be mistaken for all."""
    try:
        if file.suffix.lower() in (".xlsx", ".xlsm"):
            return is_zipfile(file)
        with file.open("rb") as stream:
            stream.seek(max(0, file.stat().st_size - 4))
            return stream.read().rstrip(b"\0").endswith((b"\n", b"\r", b"PAR1"))
    except OSError:
        return False


def _open_for_writing(files: list[Path]) -> list[Path]:
    """Only Linux tells. Windows refuses to move an open file, which has the same effect."""
    if not files or not psutil.LINUX:
        return []
    opened = (
        file for process in psutil.process_iter(["open_files"]) for file in process.info["open_files"] or ()
    )
    written = {file.path for file in opened if getattr(file, "mode", "r") != "r"}
    return [file for file in files if str(file.resolve()) in written]
