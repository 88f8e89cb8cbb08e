"""What all sections of the settings share."""

from typing import Any

from pydantic import BaseModel, ConfigDict

OPERATOR_ONLY = object()
"""Marks a setting, or a whole section, that says where something is sent, read or written.

Write `Annotated[str, OPERATOR_ONLY]` as the field's type. A file in the inbox then cannot change it.
"""


class Section(BaseModel):
    """Give each field a docstring: the settings reference is checked against it."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )


def in_a_list(value: Any) -> Any:
    """Where a list of lists is expected, take a flat list as its only entry."""
    is_flat = (
        isinstance(value, list | tuple) and value and not any(isinstance(v, list | tuple) for v in value)
    )
    return [value] if is_flat else value
