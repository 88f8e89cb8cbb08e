"""The settings: their sections, and how they are made from a file's values and overrides."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from cellplan.cellcore.base.errors import Fault, InputError, did_you_mean, input_error
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.plant.settings.floor import FloorSettings
from cellplan.cellcore.plant.settings.lead_time import FlowSettings, LabourSettings
from cellplan.cellcore.plant.settings.planning import CellSettings, CostSettings, SearchSettings
from cellplan.cellcore.plant.settings.published import PublishedModelSections
from cellplan.cellcore.plant.settings.reading import ReadingSections
from cellplan.cellcore.plant.settings.section import OPERATOR_ONLY, Section
from cellplan.cellcore.plant.settings.service import ServiceSections
from cellplan.cellcore.plant.settings.sources import without_passwords
from cellplan.cellcore.plant.settings.uncertainty import ForecastSettings, UncertaintySettings

Overrides = Mapping[str, Any] | None
"""Settings, dotted or nested, that beat the plant's own. None as a value unsets one."""

# These stay text: TOML would make 2027.1 of the period 2027.10, and a date of 2027-01-31.
# A setting that is a number takes text too.
_LOST_BY_PARSING = re.compile(r"\d+\.\d*0|\d{4}-\d\d-\d\d")


class Settings(ServiceSections, ReadingSections, PublishedModelSections):
    model: str = "integrated"
    """The objective and rules to plan by."""
    cells: CellSettings = CellSettings()
    costs: CostSettings = CostSettings()
    floor: FloorSettings = FloorSettings()
    flow: FlowSettings = FlowSettings()
    labour: LabourSettings = LabourSettings()
    forecast: ForecastSettings = ForecastSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    search: SearchSettings = SearchSettings()

    def given(self) -> dict[str, Any]:
        """What the user set, nested as in `settings.toml`; `make_settings` takes it back."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def overridden(self, overrides: Overrides) -> "Settings":
        return make_settings(self.given(), overrides)


def make_settings(
    values: Mapping[str, Any], overrides: Overrides = None, file: str | None = None
) -> Settings:
    """Validate `values`, which came from `file`, under `overrides`. Keys may be nested or dotted."""
    overriding = dict(_flatten(overrides or {}))
    nested: dict[str, Any] = {}
    for key, value in (dict(_flatten(values)) | overriding).items():
        if value is not None:
            _put(nested, key, value)
    try:
        return Settings.model_validate(nested)
    except ValidationError as error:
        overridden = {".".join(key) for key in overriding}
        faults = [
            Fault(message, None if key in overridden else file)
            for detail in error.errors()
            for key, message in _explain(detail)
        ]
        raise InputError(dict.fromkeys(faults)) from None


def parse_override(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or else plain text; an empty value unsets the key."""
    key, equals, value = (piece.strip() for piece in text.partition("="))
    if not key or not equals:
        raise input_error(f"'{without_passwords(text)}' is not KEY=VALUE, as in cells.count=3.", "--set")
    if _LOST_BY_PARSING.fullmatch(value):
        return key, value
    try:
        return key, tomllib.loads(f"value = {value}")["value"] if value else None
    except tomllib.TOMLDecodeError:
        return key, value


def setting_names(section: type[Section] = Settings, prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from setting_names(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name


def operator_settings(section: type[Section], prefix: str = "", marked: bool = False) -> Iterator[str]:
    """The names of the settings that are `OPERATOR_ONLY`, or are in a section that is."""
    for name, field in section.model_fields.items():
        is_marked = marked or OPERATOR_ONLY in field.metadata
        # A section that takes any key, as for a table's name, is the operator's as a whole.
        if isinstance(field.default, Section) and field.default.model_extra is None:
            yield from operator_settings(type(field.default), f"{prefix}{name}.", is_marked)
        elif is_marked:
            yield prefix + name


def keep_operator_settings(dropped: Settings, stored: Settings) -> tuple[Settings, list[str]]:
    """`dropped` with the operator's settings as in `stored`, and the names of those that it would change."""
    names = list(operator_settings(Settings))

    def owner(key: tuple[str, ...]) -> str | None:
        return next((name for name in names if f"{'.'.join(key)}.".startswith(f"{name}.")), None)

    kept: dict[str, Any] = {}
    in_force, changed = dict(_flatten(stored.model_dump(mode="json", exclude_none=True))), set()
    for key, value in _flatten(dropped.given()):
        if not (name := owner(key)):
            _put(kept, key, value)
        elif value != in_force.get(key):
            changed.add(name)
    for key, value in _flatten(stored.given()):
        if owner(key):
            _put(kept, key, value)
    return make_settings(kept), sorted(changed)


def _flatten(
    values: Mapping[str, Any], prefix: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in values.items():
        # Deeper keys may be users' own text, whose dots mean nothing.
        key = (*prefix, name) if prefix else tuple(name.split("."))
        if isinstance(value, Mapping):
            yield from _flatten(value, key)
        else:
            yield key, value


def _put(nested: dict[str, Any], key: tuple[str, ...], value: Any) -> None:
    for name in key[:-1]:
        if not isinstance(nested.get(name), dict):
            nested[name] = {}
        nested = nested[name]
    nested[key[-1]] = value


def _explain(detail: ErrorDetails) -> Iterator[tuple[str, str]]:
    path = tuple(piece for piece in detail["loc"] if isinstance(piece, str))
    if detail["type"] == "extra_forbidden":
        for unknown, _ in _flatten({path[-1]: detail["input"]}, path[:-1]):
            key = ".".join(unknown)
            yield key, f"there is no setting '{key}'.{_nearest_setting(key)}"
        return
    key = ".".join(path)
    if path[:1] == ("sources",) and (len(path), detail["type"]) in ((2, "model_type"), (3, "missing")):
        near = did_you_mean(key, setting_names()) if len(path) == 2 else ""
        yield key, f'[sources.{path[1]}] needs a query, as in sql = "SELECT ...".{near}'
        return
    if detail["type"] == "model_type" and (held := [n for n in setting_names() if n.startswith(f"{key}.")]):
        yield key, f"'{key}' is a section, not a setting. Set one of its values, such as {held[0]}."
        return
    need = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if detail["type"] == "float_parsing":
        need = "it should be a number" + ", with a point for decimals, as in 0.5" * ("," in detail["input"])
    found = without_passwords(repr(detail["input"]))
    yield key, f"{key} is {found}, but {need.replace('a valid tuple', 'a list').rstrip('.')}."


def _nearest_setting(key: str) -> str:
    names, (table, _, column) = list(setting_names()), key.partition(".")
    if column in INPUT_COLUMNS.get(table, ()):
        return f" It is a column: give {column} in the {table} table, such as {table}.csv."
    misplaced = [name for name in names if name.rpartition(".")[2] == key.rpartition(".")[2]]
    return did_you_mean(misplaced[0] if misplaced else key, names)
