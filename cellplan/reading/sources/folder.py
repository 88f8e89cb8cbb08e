"""Which of the plant's files and sheets a name in a query stands for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from cellplan.cellcore.base.errors import InputError, did_you_mean, input_error
from cellplan.cellcore.base.text import listed, natural_key, plain_words
from cellplan.reading.formats import is_hidden, open_sheets, table_files
from cellplan.reading.formats.sheet import Sheet, file_and_sheet


@dataclass
class PlantFolder:
    plant: Path | None  # a folder, or a workbook in it
    encoding: str | None
    _opened: dict[Path, list[Sheet]] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        if self.plant is None:
            raise input_error("a query over files needs a plant's folder. Give it a url, or read a folder.")
        if not self.plant.exists():
            raise input_error(f"the plant's files are no longer at {self.plant} (sources.plant).")
        return self.plant if self.plant.is_dir() else self.plant.parent

    def sheets(self, name: str, may_lack: bool) -> list[Sheet]:
        """For 'orders.csv', 'orders_*.csv', 'book.xlsx/Orders', or just orders."""
        path = PurePath(name)
        if path.is_absolute() and path.is_relative_to(self.path):
            path = path.relative_to(self.path)
        if path.anchor or ".." in path.parts or "://" in name or name.startswith("~"):
            raise input_error(f"'{name}' lies outside the plant's folder, which is all that a query sees.")
        if files := self._files(path):
            return [self._main_sheet(file, name) for file in files]
        books = (sheet for book in self._files(path.parent) for sheet in self._filled(book))
        sheets = [sheet for sheet in books if _is_called(sheet, path.name)] or self._by_title(name)
        if sheets or may_lack:
            return sheets
        known = self._names()
        near = did_you_mean(name, known) or f" It has {listed(known, most=12) or 'no tables'}."
        raise input_error(f"the plant's folder has no file or sheet '{name}'.{near}")

    def _names(self) -> list[str]:
        titles = []
        for file in self._tables():
            with suppress(InputError):
                sheets = self._filled(file)
                titles += [sheet.titles[0] for sheet in sheets] if len(sheets) > 1 else [file.name]
        return list(dict.fromkeys(titles))

    def _files(self, path: PurePath) -> list[Path]:
        if not path.parts:
            return []
        with suppress(OSError, ValueError):  # a name that no file can have
            if (self.path / path).is_file():
                return [self.path / path]
            found = (file for file in self.path.glob(str(path)) if file.is_file())
            shown = (file for file in found if not is_hidden(file))
            return sorted(shown, key=lambda file: natural_key(str(file)))
        return []

    def _by_title(self, name: str) -> list[Sheet]:
        """A file of that name, or else a sheet of any workbook. A plant that is one file has only its own."""
        files = [self.plant] if self.plant and self.plant.is_file() else self._tables()
        named = [file for file in files if _key(name) in map(_key, (file.stem, file.name))]
        for group in (named, files):
            if sheets := list(self._called(name, group, must_open=group is named)):
                return [self._only(sheets, name)]
        return [self._main_sheet(named[0], name)] if named else []

    def _called(self, name: str, files: list[Path], must_open: bool) -> Iterator[Sheet]:
        for file in files:
            with suppress(*(() if must_open else (InputError,))):
                yield from (sheet for sheet in self._filled(file) if _is_called(sheet, name))

    def _tables(self) -> list[Path]:
        return table_files(self.path)

    def _filled(self, file: Path) -> list[Sheet]:
        if not file.resolve().is_relative_to(self.path.resolve()):
            raise input_error(
                f"{file.name} is a link out of the plant's folder, which is all that a query sees."
            )
        if file not in self._opened:
            self._opened[file] = [s for s in open_sheets(file, self.encoding) if not s.is_blank]
        return self._opened[file]

    def _main_sheet(self, file: Path, name: str) -> Sheet:
        """The one that is named like its file, or else the only one that is more than notes."""
        sheets = self._filled(file)
        tables = [sheet for sheet in sheets if sum(sum(map(bool, row)) > 1 for row in sheet.head) > 1]
        return self._only(
            [sheet for sheet in sheets if _is_called(sheet, file.stem)] or tables or sheets, name
        )

    def _only(self, sheets: list[Sheet], name: str) -> Sheet:
        if len(sheets) == 1:
            return sheets[0]
        if not sheets:
            raise input_error(f"'{name}' is empty.")
        places = (file_and_sheet(sheet.source.removeprefix(str(self.path))[1:]) for sheet in sheets)
        paths = (f"{file}/{title}" if title else str(file) for file, title in places)
        raise input_error(f"'{name}' could be {listed(repr(path) for path in paths)}. Name one of them.")


def _is_called(sheet: Sheet, name: str) -> bool:
    return _key(sheet.titles[0]) == _key(name)


def _key(title: str) -> str:
    return plain_words(title).replace(" ", "")
