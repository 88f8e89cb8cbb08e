"""Numbers, with either decimal mark and any separator of thousands."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cellplan.cellcore.base.arrays import Floats
from cellplan.reading.formats.sheet import STORED_NUMBER
from cellplan.reading.table import Table
from cellplan.reading.values.names import SPREADSHEET_ERROR, spreadsheet_error
from cellplan.reading.vocabulary import NAME_COLUMNS

NOTHING = r"(?i)[-–—]+|n/?a|n\.a\.|nan|null|none|\\N"

_OTHER_MARK = {".": ",", ",": "."}
_MONEY = r"(?:[$€£¥₹]|usd|eur|gbp|chf)"
_AFFIXES = rf"(?i)^{_MONEY} ?| ?(?:{_MONEY}|pcs?\.?|pieces?|ea|units?|stk?\.?|%)$"
_EITHER = r"-?[1-9]\d{0,2}[.,]\d{3}"
_NOT_NUMBERS = (*NAME_COLUMNS, "date", "start", "end", "start_date", "end_date", "step")
# Here 1.234 is far likelier to be a fraction than a thousand and more.
_SMALL = {
    *("run_minutes", "setup_minutes", "labour_minutes", "step", "intercell_cost", "intracell_cost"),
    *("availability", "share", "membership", "scrap", "yield", "efficiency"),
    *("width", "depth", "clearance", "rotation", "x", "y"),
}


def numbers(table: Table, column: str) -> Floats:
    texts = table.distinct(column)
    if column == "step":
        return table.spread(column, _step_numbers(table, texts))
    values, usual = parse_numbers(table, column, texts), table.headers[column].unit.scale
    per_cent = texts.str.endswith("%").to_numpy(bool)
    # A spreadsheet shows 85% where it holds 0.85.
    if usual < 1 and not (values[~per_cent] > 1).any():
        usual = 1.0
    scale = np.where(per_cent, 0.01, usual)
    # Dividing keeps 85 % equal to 0.85.
    return table.spread(column, np.where(scale < 1, values / 100, values * scale))


def piece_counts(table: Table, column: str, otherwise: float = 1.0) -> Floats:
    """The pieces that each row's time or quantity is for. An empty cell or a 0 gives `otherwise`."""
    pieces = numbers(table, column)
    table.fault_rows(column, pieces < 0, lambda text: f"found {text}; it must be a number of pieces.")
    return np.where(pieces > 0, pieces, otherwise)


def parse_numbers(table: Table, column: str, texts: pd.Series) -> Floats:
    """`texts` stands for the column's distinct texts; nulls in it are passed over. Wrong ones are faults."""
    if table.settings.decimal != "," and are_plain(texts):
        return np.array(pa.array(texts.array).cast(pa.float64()), np.float64)
    stored = texts.str.startswith(STORED_NUMBER, na=False)
    bare = _bare_numbers(texts)
    sure = {mark: bare.str.fullmatch(_written_with(mark), na=False) for mark in _OTHER_MARK}
    doubtful = bare.str.fullmatch(_EITHER, na=False) & ~stored
    mark = table.settings.decimal or (_decimal_mark(table, column, bare, doubtful) if doubtful.any() else ".")
    if table.settings.decimal:
        sure[_OTHER_MARK[table.settings.decimal]] &= stored
    with_comma = sure[","] & ~stored & (~sure["."] | (mark == ","))
    plain = bare.str.replace(",", "").mask(with_comma, bare.str.replace(".", "").str.replace(",", "."))
    readable = sure["."] | sure[","]
    values = plain.where(readable & ~(doubtful & (mark is None))).astype("float64[pyarrow]")
    _explain_unreadable(table, column, texts.where(~readable))
    return np.asarray(values.to_numpy(float, na_value=np.nan), np.float64)


def are_plain(texts: pd.Series) -> bool:
    """Digits and perhaps a decimal point, which can be read in only one way."""
    plain = pc.match_substring_regex(pa.array(texts.array), r"^\d+(?:\.\d\d?)?$")
    return bool(pc.all(plain, min_count=0).as_py())


def _step_numbers(table: Table, texts: pd.Series) -> Floats:
    """Op 10 is 10, and a step 10B that was put in later is 10.02."""
    if are_plain(texts):
        return parse_numbers(table, "step", texts)
    texts = texts.str.replace(r"(?i)^(?:op|step)[ .-]*", "", regex=True)
    letters = texts.str.extract(r"^\d+([A-Za-z])$")[0].str.lower()
    later: Floats = np.array([0 if pd.isna(letter) else ord(letter) - ord("a") + 1 for letter in letters])
    return parse_numbers(table, "step", texts.mask(later > 0, texts.str[:-1])) + later / 100


def _bare_numbers(texts: pd.Series) -> pd.Series:
    """The texts without currency, spaces between thousands, or accountants' minus signs."""
    texts = texts.str.removeprefix(STORED_NUMBER)
    if not texts.str.isascii().all():
        texts = texts.str.normalize("NFKC").str.replace("−", "-").str.replace("’", "'")
        texts = texts.str.replace(r"\d", lambda digit: str(int(digit[0])), regex=True)  # of other scripts
    for pattern, replacement in (
        (r"^\((.+)\)$|^(.*\d)-$", r"-\1\2"),
        (rf"(?i)^-{_MONEY}", "-"),
        (_AFFIXES, ""),
        (r"^[+']", ""),
    ):
        texts = texts.str.replace(pattern, replacement, regex=True)
    spaced = texts.str.fullmatch(r"-?\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?", na=False)
    return texts.mask(spaced, texts.str.replace(r"[ ']", "", regex=True))


def _written_with(mark: str) -> str:
    point, group = re.escape(mark), re.escape(_OTHER_MARK[mark])
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return rf"-?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d{{1,3}})?"


def _decimal_mark(table: Table, column: str, texts: pd.Series, doubtful: pd.Series) -> str | None:
    """The mark for a column that holds the likes of 1.234; None, with a fault, if nothing shows it."""
    example = texts[doubtful].iloc[0]
    written = example[-4]
    # 1.200 beside 460: as a fraction it would have been written 1.2.
    small = column in _SMALL or (table.kind, column) == ("bom", "quantity")
    grouped = not small and bool(
        texts[doubtful].str.endswith("0").any() and _among_short_wholes(table, column)
    )
    alike = [peer for peer in table.peers if peer.separator == table.separator]
    shown = _marks_shown(table, [column]) or _marks_shown(table) or set().union(*map(_marks_shown, alike))
    mark = next(iter(shown)) if len(shown) == 1 else None
    if not shown and texts[doubtful].str.get(-4).nunique() == 1:
        mark = _usual_mark(table.separator, written, small, grouped)
        if mark and not (table.separator == "," and written == "."):
            read = example.replace(written, "." if mark == written else "")
            table.notice(f"read '{example}' as {float(read):g}. If that is wrong, set input.decimal.", column)
    if mark is None or (grouped and mark == written):
        choices = f"{float(example.replace(written, '.')):g} or {example.replace(written, '')}"
        advice = 'Name the decimal mark: input.decimal = "." or ",".'
        table.fault_once(column, doubtful, lambda text: f"'{text}' could be {choices}. {advice}")
        return None
    return mark


def _usual_mark(separator: str | None, written: str, small: bool, grouped: bool) -> str | None:
    if separator == ",":  # where the comma is the decimal mark, spreadsheets separate by semicolons
        return None if small and written == "," else "."
    if small:
        return written
    return _OTHER_MARK[written] if grouped and (separator, written) != (";", ",") else None


def _among_short_wholes(table: Table, column: str) -> bool:
    columns = table.across if column in table.across else [column]
    return any(table.distinct(name).str.fullmatch(r"-?[1-9]\d{0,2}").any() for name in columns)


def _marks_shown(table: Table, columns: list[str] | None = None) -> set[str]:
    """The decimal marks of the numbers that can be read in only one way."""
    names = columns or [name for name in table.headers if name in table and name not in _NOT_NUMBERS]
    if not names:
        return set()
    texts = pd.concat([table.distinct(name) for name in names], ignore_index=True)
    texts = _bare_numbers(texts[~texts.str.startswith(STORED_NUMBER)])
    fits = {mark: texts.str.fullmatch(_written_with(mark)) for mark in _OTHER_MARK}
    return {mark for mark, other in _OTHER_MARK.items() if (fits[mark] & ~fits[other]).any()}


def _explain_unreadable(table: Table, column: str, texts: pd.Series) -> None:
    if texts.isna().all():
        return
    errors = texts.str.fullmatch(SPREADSHEET_ERROR, na=False)
    table.fault_values(column, errors, spreadsheet_error)
    nothing = texts.str.fullmatch(NOTHING, na=False) & (column != "quantity")
    if len(words := texts[nothing & texts.str.contains(r"\w", na=False)]):
        table.notice(f"read '{words.iloc[0]}' as an empty cell.", column)
    mark = (
        f" with the decimal mark '{table.settings.decimal}' (input.decimal)" if table.settings.decimal else ""
    )
    wrong = texts.notna() & ~errors & ~nothing
    table.fault_values(column, wrong, lambda text: f"found '{text}', which is not a number{mark}.")
