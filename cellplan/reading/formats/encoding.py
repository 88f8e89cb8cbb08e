"""Which characters a text file's bytes stand for."""

import codecs
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from cellplan.cellcore.base.errors import InputError, input_error
from cellplan.reading import limits

WESTERN = "cp1252"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LETTER = "À-ÖØ-öø-ÿŠšŒœŽžŸ"
_SIGN = "€£¥§©®°±²³µ¼½¾×÷ªº«»¿¡–—\u2018’\u201a“”„…•·\xb4™\xa0\xad"
# What other code pages turn into when they are read as the western one.
_GARBLED = re.compile(
    rf"[^\x00-\x7f{_LETTER}{_SIGN}]|[^\x00-\x7f]{{4}}|(?<![A-Za-z])[^\x00-\x7f]{{2,3}}(?![A-Za-z\x80-\uffff])"
    rf"|[A-Za-z][£¥§©®±³¼½¾¿¡][A-Za-z]|[ÃÂ][{_SIGN}]"
)
_FOREIGN_WORD = re.compile(r"\w{0,20}[^\x00-\x7f]\w{0,20}")


def unicode_encoding(path: Path) -> str | None:
    """The encoding that the file's first bytes show."""
    with path.open("rb") as file:
        start = file.read(400)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) < max(even, odd) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def likely_encoding(path: Path, code_page: str | None) -> str:
    """A guess from the start of the file, which is good enough for reading its headers."""
    if marked := unicode_encoding(path):
        return marked
    try:
        next(_blocks(path, "utf-8"), None)
    except UnicodeError:
        return code_page or WESTERN
    return "utf-8"


def checked_encoding(path: Path, code_page: str | None, notices: list[str]) -> str:
    """An encoding in which the whole file is sound, and within the limits on rows and lines."""
    marked = unicode_encoding(path)
    if _decodes(path, marked or "utf-8"):
        return marked or "utf-8"
    if marked:
        raise _refusal(
            path, marked, "\ufffd", f"is not {marked.upper().removesuffix('-SIG')}, as the rest is."
        )
    if code_page:
        if _decodes(path, code_page):
            return code_page
        raise _refusal(path, code_page, "\ufffd", f"is not in the code page {code_page} (input.encoding).")
    example = None
    for block in _blocks(path, WESTERN, "replace"):
        if _GARBLED.search(block):
            problem = (
                "is neither UTF-8 nor western text throughout. "
                'If it is in another code page, name that, as in input.encoding = "cp1251".'
            )
            raise _refusal(path, WESTERN, _GARBLED.pattern, problem)
        example = example or _FOREIGN_WORD.search(block)
    notices.append(
        f"{path.name} is not UTF-8, and was read as western text ({WESTERN}), as in "
        f"'{example[0] if example else ''}'. If that looks wrong, set input.encoding."
    )
    return WESTERN


def read_text(path: Path, code_page: str | None, notices: list[str]) -> str:
    return path.read_text(checked_encoding(path, code_page, notices))


def _decodes(path: Path, encoding: str) -> bool:
    try:
        deque(_blocks(path, encoding), maxlen=0)
    except UnicodeError:
        return False
    return True


def _blocks(path: Path, encoding: str, errors: str = "strict") -> Iterator[str]:
    lines = 0
    with path.open(encoding=encoding, errors=errors) as file:
        while block := file.read(limits.LINE_BYTES):
            rest = file.readline(limits.LINE_BYTES)
            lines += block.count("\n") + rest.count("\n")
            if len(rest) == limits.LINE_BYTES:
                problem = f"a line is longer than the limit of {limits.LINE_BYTES:,} characters."
                raise input_error(problem, path, lines + 1)
            limits.within_limit(lines - 1, limits.ROWS, "rows or more", str(path), "Sum or split them.")
            yield block + rest


def _refusal(path: Path, encoding: str, wrong: str, problem: str) -> InputError:
    lines, row, shown = 0, None, "the text"
    try:
        for block in _blocks(path, encoding, "replace"):
            if found := re.search(wrong, block):
                before, after = block[: found.start()], block[found.start() :]
                row = lines + before.count("\n") + 1
                shown = repr(before.rpartition("\n")[2][-15:] + after.partition("\n")[0][:15])
                break
            lines += block.count("\n")
    except UnicodeError:  # some codecs raise even with errors="replace"
        pass
    return input_error(f"{shown} {problem} Saving the file as UTF-8 mends that.", path, row)
