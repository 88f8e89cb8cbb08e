"""Warnings of typing errors: parts with no demand whose names are nearly those of parts with some."""

import re
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from cellplan.cellcore.base.text import listed, plain_words
from cellplan.cellcore.plant.inputs import Inputs

MOST_PAIRS = 10
MOST_CANDIDATES = 1000
SHORTEST_WORD = 4  # in a shorter word, a letter more or less is another code and no typing error
LONGEST_NAME = 80


def near_name_warnings(idle: pd.Index, demanded: pd.Index, inputs: Inputs) -> list[str]:
    """`idle` are the parts that have a routing or a bill, and no demand."""
    if not len(idle):
        return []
    rows = inputs.table("routings")
    pairs = list(islice(_near_pairs(idle, demanded), MOST_CANDIDATES))
    rows = rows[rows["part"].isin([name for pair in pairs for name in pair[:2]])]
    steps = dict(list(rows.groupby("part")["step"]))
    # Two whole routings, as of GEAR-A and GEAR-B, have step numbers in common.
    typos = [
        f"'{name}' (nearly '{other}')"
        for name, other, is_sure in pairs
        if is_sure or name not in steps or other not in steps or not _overlap(steps[name], steps[other])
    ]
    if not typos:
        return []
    return [
        f"There is no demand for {listed(typos, MOST_PAIRS)}. If that is a slip, the part with demand lacks "
        "those rows of its routing or bill."
    ]


def _overlap(idle: pd.Series, demanded: pd.Series) -> bool:
    return len(idle) >= len(demanded) if idle.isna().all() else bool(idle.dropna().isin(demanded).any())


def _near_pairs(idle: pd.Index, demanded: pd.Index) -> Iterator[tuple[str, str, bool]]:
    """Yield an idle name, a demanded one, and whether they differ in no letter or figure."""
    by_key = {"".join(_words(name)): name for name in demanded.tolist()}
    by_typo = {typo: name for name in demanded.tolist() for typo in _without_a_letter(name)}
    for name in idle.tolist():
        if other := by_key.get(key := "".join(_words(name))):
            yield name, other, True
        else:
            near = (by_key.get(typo) or by_typo.get(typo) for typo in _without_a_letter(name))
            if other := by_typo.get(key) or next(filter(None, near), None):
                yield name, other, False


def _words(name: str) -> list[str]:
    """Without punctuation, accents or leading zeros. 1-12 and 11-2 stay apart."""
    words = re.findall(r"\d+|[a-z]+", name.lower()) if name.isascii() else plain_words(name).split()
    return [f"{word.lstrip('0')}." if word.isdigit() else word for word in words]


def _without_a_letter(name: str) -> Iterator[str]:
    words = _words(name) if len(name) <= LONGEST_NAME else []
    for place, word in enumerate(words):
        if len(word) >= SHORTEST_WORD and word.isalpha():
            before, after = "".join(words[:place]), "".join(words[place + 1 :])
            yield from (before + word[:letter] + word[letter + 1 :] + after for letter in range(len(word)))
