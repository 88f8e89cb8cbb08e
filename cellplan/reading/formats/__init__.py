"""From a file of any format to sheets of text. A file's first bytes tell its format; its name may lie."""

from pathlib import Path

from cellplan.cellcore.base.errors import input_error
from cellplan.reading import limits
from cellplan.reading.formats.delimited import delimited_sheet
from cellplan.reading.formats.frames import parquet_sheet
from cellplan.reading.formats.job_shop import job_shop_sheets, may_be_job_shop
from cellplan.reading.formats.ods import is_ods, ods_sheets
from cellplan.reading.formats.sheet import Sheet
from cellplan.reading.formats.workbook import unpacked
from cellplan.reading.formats.xls import xls_sheets
from cellplan.reading.formats.xlsx import xlsx_sheets

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".parquet", ".pq")

_UNREADABLE = {
    b"%PDF-": "a PDF document. Export the table as CSV or .xlsx",
    b"\x1f\x8b": "packed with gzip. Unpack it first",
    b"<?xml": "an XML document. Open it in a spreadsheet, and save it as .xlsx or CSV",
    b"<html": "a web page. Open it in a spreadsheet, and save it as .xlsx or CSV",
    b"<!DOC": "a web page. Open it in a spreadsheet, and save it as .xlsx or CSV",
}


def table_files(folder: Path) -> list[Path]:
    """The files that may hold tables."""
    files = (file for file in folder.iterdir() if not is_hidden(file) and not file.is_dir())
    return sorted(file for file in files if file.suffix.lower() in SUFFIXES)


def is_hidden(file: Path) -> bool:
    """A spreadsheet's lock file counts as hidden too."""
    return file.name.startswith((".", "~"))


def open_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    """Only their first rows are read, until more is asked for."""
    start = first_bytes(path)
    if start.startswith(b"PK\x03\x04"):
        return _packed_sheets(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_sheets(path)
    if start.startswith(b"PAR1"):
        return [parquet_sheet(path)]
    for mark, problem in _UNREADABLE.items():
        if start.startswith(mark):
            raise input_error(f"it is {problem}.", path)
    text = delimited_sheet(path, encoding)
    return (may_be_job_shop(text) and job_shop_sheets(path, encoding)) or [text]


def first_bytes(path: Path) -> bytes:
    """Refuses a file that is missing, locked or too large."""
    if not path.is_file():
        problem = "it is not a regular file." if path.exists() else "there is no such file or folder."
        raise input_error(problem, path)
    try:
        limits.within_limit(path.stat().st_size, limits.FILE_BYTES, "bytes", str(path))
        with path.open("rb") as file:
            return file.read(8)
    except OSError as error:
        advice = "If another program has it open, close it there."
        raise input_error(f"it cannot be opened: {error.strerror}. {advice}", path) from None


def _packed_sheets(path: Path) -> list[Sheet]:
    with unpacked(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return xlsx_sheets(path, archive)
        if is_ods(archive):
            return ods_sheets(path, archive)
    raise input_error("it is not an .xlsx or .ods workbook. Save it as one, or as CSV.", path)
