"""What each layer of a drawing stands for: as the settings say, or else by its name."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from cellplan.cellcore.base.errors import did_you_mean
from cellplan.cellcore.base.text import plain_words

USUAL_WORDS = {
    "machines": {"machines", "machine", "equipment", "eqpm", "equip"},
    "aisles": {"aisles", "aisle"},
    "docks": {"docks", "dock"},
    "zones": {"zones", "zone"},
    "cells": {"cells", "cell"},
    "obstacles": {"obstacles", "obstacle", "blocked", "columns", "column", "cols", "pillars", "offices"},
    "outline": {"outline", "hall", "boundary"},
    "walls": {"walls", "wall"},
}
_OTHER_WORDS = {
    *("text", "texts", "label", "labels", "note", "notes", "anno", "iden", "dim", "dims", "grid", "hatch"),
    *("old", "new", "planned", "future", "demo", "backup", "clearance", "clearances", "stem"),
}


@dataclass(frozen=True)
class Layers:
    mapped: Mapping[str, Sequence[str]]  # for a role, the names of its layers, in which * is any text
    hidden: frozenset[str]  # frozen or off, in lower case

    def roles(self, layer: str) -> list[str]:
        if chosen := [role for role, names in self.mapped.items() if any(_fits(layer, n) for n in names)]:
            return chosen
        words = set(plain_words(_own_name(layer)).split())
        role = next((role for role, usual in USUAL_WORDS.items() if words & usual), None)
        is_set_aside = words & _OTHER_WORDS or (layer.casefold() in self.hidden and words != {role})
        return [] if role is None or role in self.mapped or is_set_aside else [role]

    def of(self, role: str, layers: Iterable[str]) -> set[str]:
        return {layer for layer in layers if role in self.roles(layer)}

    def absent(self, layers: Sequence[str]) -> Iterator[str]:
        """A message for each name in the settings that fits none of the layers."""
        for role, names in self.mapped.items():
            for name in (name for name in names if not any(_fits(layer, name) for layer in layers)):
                near = did_you_mean(name, map(_own_name, layers))
                yield f"floor.layers.{role} names '{name}', but nothing is drawn on such a layer.{near}"


def _fits(layer: str, name: str) -> bool:
    pattern = re.sub(r"[\[?]", r"[\g<0>]", name.strip().casefold())
    return any(fnmatchcase(form.casefold(), pattern) for form in (layer, _own_name(layer)))


def _own_name(layer: str) -> str:
    """A layer that came from another drawing has that drawing's name in front."""
    return re.split(r"\$\d+\$|\|", layer)[-1]
