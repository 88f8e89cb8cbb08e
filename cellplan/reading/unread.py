"""Columns that are not read, but look as if they change the load."""

import re

from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.columns import ORDER_TABLES
from cellplan.reading.columns import Match
from cellplan.reading.headers import header_of, header_words
from cellplan.reading.table import Table, other_column

_LOSS = r"scrap\w*|yield|rejects?|loss|shrink\w*|waste|ausschuss\w*"
_RATE = r"eff|efficiency|oee|utili[sz]ation|performance|speed|factor|multiplier"
_MANY_AT_ONCE = r"batch\w*|lots?|losgrosse|cavit\w+|nests?|per (cycle|shot|stroke|load|fixture)"
_IN_FORCE = (
    r"valid\w*|effectiv\w+|expir\w+|obsolete|status|state|active|inactive|deleted?|blocked|cancel\w*|rev|"
    r"revision|version"
)
_MADE_OR_BOUGHT = "make|buy|procurement|replenishment|beskz"
_CHANGES_THE_LOAD = {
    "routings": (
        rf"{_LOSS}|{_RATE}|{_MANY_AT_ONCE}|{_IN_FORCE}|alt|alternat\w+|priority|subcon\w*|outside|vendor|"
        r"concurrent|parallel|spindles|passes|repeats?|frequency|sampl\w+|probability|rework|qty|quantity|"
        r"pieces|pcs|time|minutes|min|hours|hrs|seconds|sec|duration|set ?up|teardown|cleanup|vgw|umre[zn]"
    ),
    "machines": (
        rf"{_LOSS}|{_RATE}|{_MANY_AT_ONCE}|capacity|shifts?|hours|downtime|setup|cleanup|status|active|"
        r"blocked|maximum|ngrad"
    ),
    "parts": rf"{_LOSS}|{_MANY_AT_ONCE}|{_MADE_OR_BOUGHT}|phantom|conversion|ausss|eoq",
    **dict.fromkeys(
        ORDER_TABLES,
        r"cancel\w*|status|rejected|conversion|factor|pack|per (box|case|pallet|carton)|probability|scenario|"
        r"version|(order|document|line|record) type",
    ),
    "bom": (
        rf"{_LOSS}|{_IN_FORCE}|factor|fixed|phantom|alt|alternat\w+|substitute|optional|probability|"
        r"qty|quantity|batch|lot|fmeng|avoau|alpgr|ewahr"
    ),
    "calendar": rf"{_RATE}|shifts|capacity|downtime|hours|copies|machines",
}
_HARMLESS = re.compile(
    r"\b(costs?|price|amount|value added|desc|description|name|text|comments?|notes?|remarks?|target|by|"
    r"wait\w*|queue|move|transport|transit|transfer|lead|ahead|labou?r|operator|uom|unit of meas\w*|"
    r"drawing|modified|created|(batch|lot) (no|number|id))\b"
)
_NO_EFFECT = r"(?i)0+(?:[.,]0*)?%?|100(?:[.,]0*)? ?%|no|n|false|-"
_ONE = r"1(?:[.,]0*)?"
_ONLY_SELECTS = re.compile(rf"\b({_IN_FORCE}|type|scenario|priority|{_MADE_OR_BOUGHT})\b")
_ONE_CHANGES_NOTHING = re.compile(
    rf"\b({_RATE}|{_MANY_AT_ONCE}|capacity|concurrent|qty|quantity|yield|umre[zn])\b"
)


def doubtful_places(match: Match) -> list[int]:
    """The positions of the unread columns whose headers suggest that they change the load."""
    words = _CHANGES_THE_LOAD.get(match.kind.name)
    if not words or match.missing:
        return []
    # Of 'Qty' and 'Order Qty', or of 'Is Default' and 'Is Active', the surer one says it all.
    settled = match.columns.keys() - {"run_minutes", "scrap", "batch_size", "production_lot"}
    return [
        place
        for place, text in enumerate(match.headers)
        if text in match.unread
        and re.search(rf"\b({words})\b", header_words(text))
        and not _HARMLESS.search(header_words(text))
        and not any(name in settled for name, _ in match.kind.meanings.get(header_of(text).unitless, ()))
    ]


def warn_of_unread(match: Match, table: Table, filtered: list[int]) -> None:
    """A column that a filter uses has been seen by the user."""
    places = [place for place in doubtful_places(match) if place not in filtered]
    texts = [match.headers[p] for p in places if _has_effect(table, other_column(p), match.headers[p])]
    if texts:
        named, them = listed((f"'{text}'" for text in texts), most=12), "them" if len(texts) > 1 else "it"
        table.warn(
            f"did not read {named}, which may change the load. Name {them} in settings.toml, as in "
            f'[columns] COLUMN = "{texts[0]}", filter by {them} (input.drop), or delete {them}.'
        )
    if "labour_minutes" in table and "run_minutes" not in table:
        table.warn(
            "labour time is no load on a machine. If it is, set [columns] run_minutes.", "labour_minutes"
        )


def _has_effect(table: Table, column: str, header: str) -> bool:
    texts, words = table.distinct(column), header_words(header)
    if _ONLY_SELECTS.search(words):
        return len(texts) + bool(table.empty(column).any()) > 1
    idle = f"{_NO_EFFECT}|{_ONE}" if _ONE_CHANGES_NOTHING.search(words) else _NO_EFFECT
    return not texts.str.fullmatch(idle).all()
