from contextlib import suppress
from typing import Annotated

import pytest
from pydantic import Field

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.settings import (
    Settings,
    keep_operator_settings,
    make_settings,
    operator_settings,
    parse_override,
    setting_names,
)
from cellplan.cellcore.plant.settings.section import OPERATOR_ONLY, Section


def refusal(values, overrides=None):
    with pytest.raises(InputError) as raised:
        make_settings(values, overrides, "settings.toml")
    return [str(fault) for fault in raised.value.faults]


@pytest.mark.parametrize(
    ("values", "suggested"),
    [
        ({"cells": {"max_machine": 4}}, "cells.max_machines"),
        ({"cost": {"intercell": 4}}, "costs.intercell"),
        ({"time_limit": 4}, "search.time_limit"),
        ({"cells": {"seed": 4}}, "search.seed"),
    ],
)
def test_a_misspelt_or_misplaced_setting_gets_a_suggestion(values, suggested):
    (message,) = refusal(values)
    assert message.startswith("settings.toml: there is no setting")
    assert message.endswith(f"Did you mean '{suggested}'?")


@pytest.mark.parametrize(("table", "column"), [("parts", "batch_size"), ("machines", "hours")])
def test_a_column_that_is_given_as_a_setting_is_sent_to_its_table(table, column):
    (message,) = refusal({table: {column: 50}})
    assert f"give {column} in the {table} table" in message and "Did you mean" not in message


def test_a_decimal_comma_in_a_setting_is_explained():
    (message,) = refusal({"costs": {"intercell": "0,5"}})
    assert "a point for decimals" in message


def test_all_faults_come_at_once_and_an_override_is_not_blamed_on_the_file():
    messages = refusal({"cells": {"count": 0}, "costs": {"move": "nan"}}, {"search.seed": -1})
    assert [message.split(" is ")[0] for message in messages] == [
        "settings.toml: cells.count",
        "settings.toml: costs.move",
        "search.seed",
    ]


def test_a_section_is_no_setting():
    assert "'cells' is a section" in refusal({"cells": 3})[0]


def test_an_override_beats_the_file_and_none_unsets():
    settings = make_settings({"cells": {"count": 2, "rows": 1}}, {"cells.count": 3, "cells": {"rows": None}})
    assert settings.given() == {"cells": {"count": 3}}


def test_what_was_given_makes_the_same_settings_again():
    settings = make_settings(
        {"cells.together": [10, "B"], "columns": {"part": "No."}, "balanced.weights": [1, 0, 0]}
    )
    assert settings.cells.together == (("10", "B"),)
    assert make_settings(settings.given()) == settings


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cells.count=3", ("cells.count", 3)),
        ("model = stable", ("model", "stable")),
        ("balanced.weights=[1,0,0]", ("balanced.weights", [1, 0, 0])),
        ("cells.count=", ("cells.count", None)),
    ],
)
def test_set_takes_toml_or_plain_text(text, expected):
    assert parse_override(text) == expected


@pytest.mark.parametrize("period", ["2027.10", "2027-01-04", "2027-01", "3"])
def test_set_keeps_a_periods_name_as_typed(period):
    settings = make_settings({}, dict([parse_override(f"replan.current_period={period}")]))
    assert settings.replan.current_period == period


def test_set_still_takes_numbers_that_end_in_a_zero():
    settings = make_settings({}, dict(map(parse_override, ["costs.move=2.50", "cells.count=3.0"])))
    assert (settings.costs.move, settings.cells.count) == (2.5, 3)


def test_set_needs_an_equals_sign():
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_override("cells.count")


def test_each_setting_of_free_text_names_no_place_or_is_the_operators():
    """A new one that holds a path, an address or a query must be marked OPERATOR_ONLY."""

    def takes_text(name):
        for value in ("some/where", ["some/where"], {"some": "where"}):
            with suppress(InputError):
                return make_settings({name: value})
        return False

    operators = tuple(f"{name}." for name in operator_settings(Settings))
    assert {name for name in filter(takes_text, setting_names()) if not f"{name}.".startswith(operators)} == {
        "model",
        "search.method",
        "columns",
        "cells.together",
        "cells.apart",
        "cells.pinned_machines",
        "cells.pinned_parts",
        *(name for name in setting_names() if name.startswith("floor.layers.")),
        "input.sequence_separator",
        "input.site",
        "input.keep",
        "input.drop",
        "replan.current_period",
    }


def test_one_mark_makes_a_setting_or_a_table_of_them_the_operators(monkeypatch):
    class Drawing(Section):
        path: Annotated[str | None, OPERATOR_ONLY] = None
        path_width: float = 1

    class Later(Settings):
        drawing: Drawing = Drawing()
        sources: Annotated[dict[str, str], OPERATOR_ONLY] = Field(default={})

    monkeypatch.setattr("cellplan.cellcore.plant.settings.Settings", Later)
    operators = {"drawing": {"path": "a.dxf"}, "sources": {"demand": "erp"}}
    dropped = make_settings({"drawing": {"path": "b.dxf", "path_width": 2}, "sources.parts": "other"})
    kept, changed = keep_operator_settings(dropped, make_settings(operators))
    assert changed == ["drawing.path", "sources"]
    assert kept == make_settings(operators, {"drawing.path_width": 2})
