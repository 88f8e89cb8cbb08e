"""Writing files so that a crash or a power cut leaves the old content or the new, never a part."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

STAGING_PREFIX = ".cellplan-staging-"


@contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """A new folder, removed afterwards unless it was renamed.

    Unlike `tempfile`'s it has the usual permissions, so that others can read what is published from it.
    """
    folder = parent / f"{STAGING_PREFIX}{secrets.token_hex(4)}"
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_through(file: Path, content: bytes) -> None:
    with file.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def rename(source: Path, target: Path) -> None:
    source.replace(target)
    with suppress(OSError):  # Windows and some network drives cannot sync a folder
        descriptor = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def replace_file(file: Path, content: bytes) -> None:
    with staging_folder(file.parent) as staging:
        write_through(staging / file.name, content)
        rename(staging / file.name, file)


def file_in_the_way(folder: Path) -> Path | None:
    """A file that stands where the folder, or one above it, would be made."""
    return next((path for path in (folder, *folder.parents) if path.is_file()), None)
