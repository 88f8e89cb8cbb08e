"""Reading the settings from `settings.toml` or a sheet. Valid ones still apply when others have faults."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cellplan.cellcore.base.errors import Fault, InputError, input_error
from cellplan.cellcore.base.text import plain_words
from cellplan.cellcore.plant.settings import (
    Overrides,
    Settings,
    keep_operator_settings,
    make_settings,
    parse_override,
)
from cellplan.cellcore.plant.settings.sources import without_passwords
from cellplan.reading import limits
from cellplan.reading.formats import first_bytes
from cellplan.reading.formats.encoding import WESTERN, read_text, unicode_encoding
from cellplan.reading.formats.sheet import STORED_NUMBER, Sheet

_ABOUT_READING = re.compile(r"\binput\b|\bcolumns?\b")


@dataclass(frozen=True)
class ReadSettings:
    settings: Settings
    source: str | None = None
    faults: list[Fault] = field(default_factory=list)
    reading_unknown: bool = False  # a faulty setting may be about how to read the tables
    sources_unknown: bool = False  # or about which tables are queries

    def may_settle(self, fault: Fault) -> bool:
        """Whether this fault in a table may only follow from a fault in the settings."""
        return self.reading_unknown and bool(re.search(r"input\.\w|\[columns\]", fault.message))


def settings_file_in(folder: Path) -> Path | None:
    """The folder's settings file. Notepad saves it as settings.toml.txt."""
    files = [
        file for file in folder.iterdir() if file.name.casefold() in ("settings.toml", "settings.toml.txt")
    ]
    return min(files, key=lambda file: (len(file.name), file.name != "settings.toml"), default=None)


def is_settings_sheet(sheet: Sheet) -> bool:
    return len(sheet.titles) > 1 and plain_words(sheet.titles[0]) == "settings"


def read_settings(
    origin: Path | Sheet | None,
    overrides: Overrides,
    defaults: Mapping[str, Any] | None = None,
) -> ReadSettings:
    source = origin.source if isinstance(origin, Sheet) else str(origin) if origin else None
    values, text = dict(defaults or {}), ""
    try:
        if isinstance(origin, Sheet):
            values |= _sheet_values(origin)
        elif origin:
            text = _text(origin)
            values |= _toml_values(text, str(origin))
    except InputError as error:
        rest = read_settings(None, overrides, defaults)
        unknown = rest.reading_unknown or bool(_ABOUT_READING.search(text))
        return ReadSettings(rest.settings, source, [*error.faults, *rest.faults], unknown, "sources" in text)
    try:
        return ReadSettings(make_settings(values, overrides, source), source)
    except InputError as error:
        unknown = any(_ABOUT_READING.search(fault.message) for fault in error.faults)
        of_sources = any("sources" in fault.message for fault in error.faults)
        valid = _valid_part(values, overrides or {})
        return ReadSettings(valid, source, list(error.faults), unknown, of_sources)


def read_dropped_settings(origin: Path | Sheet, stored: Settings) -> ReadSettings:
    """Whoever may drop a file in the inbox must not choose where anything is sent, read or written."""
    read = read_settings(origin, None)
    settings, changed = keep_operator_settings(read.settings, stored)
    advice = "Remove it from the file. The operator sets it with `cellplan ingest --set`."
    faults = [Fault(f"a file in the inbox may not change {name}. {advice}", read.source) for name in changed]
    return replace(read, settings=settings, faults=[*read.faults, *faults])


def _text(path: Path) -> str:
    first_bytes(path)
    limits.within_limit(path.stat().st_size, limits.SETTINGS_BYTES, "bytes", str(path))
    # A comment in another code page does no harm, so only the settings themselves must be legible.
    if not unicode_encoding(path):
        bare = re.sub(rb"(?m)^[ \t]*#[^\r\n]*", b"", path.read_bytes())
        with suppress(UnicodeError):
            return bare.decode().replace("\r\n", "\n").replace("\r", "\n")
    named = re.search(r"""encoding\s*=\s*["']([\w-]+)""", path.read_text(WESTERN, "replace"))
    try:
        return read_text(path, named[1] if named else None, [])
    except LookupError:
        return read_text(path, None, [])


def _toml_values(text: str, source: str) -> dict[str, Any]:
    # Text copied from a page brings its code fence and no-break spaces.
    text = re.sub(r"(?m)^```\w*$", "", text)
    text = re.sub(r"""(?m)^[^"'\n]+""", lambda start: start[0].replace("\xa0", " "), text)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        place = re.search(r"\(at line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        number = min(int(place[1]), len(lines)) if place else len(lines)
        cause = str(error).partition(" (at ")[0]
        advice = 'Write name = value, with text in straight quotes and a point in numbers: model = "stable".'
        message = (
            f"'{without_passwords(lines[number - 1].strip())[:80]}' is not valid TOML ({cause}). {advice}"
        )
        raise input_error(message, source, number) from None


def _sheet_values(sheet: Sheet) -> dict[str, Any]:
    """A row a setting: its dotted name, and its value as `--set` takes it."""
    header = next((place for place, row in enumerate(sheet.head) if any(row)), None)
    if header is None:
        return {}
    first = next(place for place, cell in enumerate(sheet.head[header]) if cell)
    if first + 1 >= len(sheet.head[header]):
        raise input_error("it needs two columns: each setting's name, and its value.", sheet.source)
    keys, values = (column.to_pylist() for column in sheet.load([first, first + 1], header - 1))
    return dict(
        parse_override(f"{key}={value.removeprefix(STORED_NUMBER)}")
        for key, value in zip(keys, values, strict=True)
        if key.strip() and value.strip() and value.strip().casefold() != "value"
    )


def _valid_part(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> Settings:
    valid = Settings()
    for single in (*_singly(values), *_singly(overrides)):
        with suppress(InputError):
            valid = valid.overridden(single)
    return valid


def _singly(values: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from ({key: single} for single in _singly(value))
        else:
            yield {key: value}
