"""Settings that say how to read users' files."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PositiveFloat

from cellplan.cellcore.base.periods import Bucket
from cellplan.cellcore.plant.settings.section import OPERATOR_ONLY, Section
from cellplan.cellcore.plant.settings.sources import SourceSettings


def _text_encoding(name: str) -> str:
    try:
        "part".encode(name)
    except (LookupError, ValueError):
        raise ValueError("it should name an encoding, such as cp1252, cp1250 or gbk") from None
    return name


def _header_maps(columns: dict[str, object]) -> dict[str, object]:
    for value in columns.values():
        if not all(
            isinstance(v, str | int) for v in (value.values() if isinstance(value, dict) else [value])
        ):
            raise ValueError('each entry should name one header, as in part = "Artikel"')
    return columns


def _filters(filters: dict[str, object]) -> dict[str, object]:
    for entry in filters.values():
        for value in entry.values() if isinstance(entry, dict) else [entry]:
            if not all(
                isinstance(v, str | int | float) for v in (value if isinstance(value, list) else [value])
            ):
                raise ValueError(
                    'each entry should give a header its values, as in Type = ["Quote", "Sample"]'
                )
    return filters


Filters = Annotated[dict[str, object], AfterValidator(_filters)]


class InputSettings(Section):
    site: str | None = None
    """The site to plan, where the tables hold several."""
    keep: Filters = Field(default={})
    """Keep only the rows with these values, as in `Type = ["Order"]`: in all tables with that header, or
    under `[input.keep.demand]` in one."""
    drop: Filters = Field(default={})
    """Leave out the rows with these values, in the same form."""
    skip_unrouted: bool = False
    """Plan without the demanded parts that have no routing, and list them."""
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    """The code page of text files that are not Unicode, such as `cp1250`, `cp1251` or `gbk`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, which settles numbers such as 1.234."""
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    """`day-first`, `month-first` or `year-first`, which settles dates such as 01/02/2027."""
    bucket: Bucket | None = None
    """The period into which dates fall. When not set: as in the periods table, or else a month."""
    time_unit: Literal["seconds", "minutes", "hours"] | None = None
    """`seconds`, `minutes` or `hours`, for times whose header names no unit. It also settles 1:30."""
    run_per: PositiveFloat | None = None
    """The number of pieces that a run time is for, where the table does not say."""
    fill_down: bool = False
    """An empty part means the part of the row above, as in grouped exports."""
    sequence_separator: Annotated[str, Field(min_length=1)] | None = None
    """What stands between the machines of a sequence such as 7-8-11-12."""
    matrix_rows: Literal["machines", "parts"] | None = None
    """Whether the rows of a 0/1 table are `machines` or `parts`, where its corner does not say."""


class ReadingSections(Section):
    input: InputSettings = InputSettings()
    columns: Annotated[dict[str, object], AfterValidator(_header_maps)] = Field(default={})
    """Your own headers, as in `part = "Artikel"`: for all tables, or under `[columns.routings]` for one."""
    sources: Annotated[SourceSettings, OPERATOR_ONLY] = SourceSettings()
