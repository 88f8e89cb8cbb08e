"""What writing a drawing and reading it back agree on."""

import re

METRES = {"mm": 0.001, "cm": 0.01, "dm": 0.1, "m": 1.0, "in": 0.0254, "ft": 0.3048, "yd": 0.9144}
UNIT_CODES = {"in": 1, "ft": 2, "mm": 4, "cm": 5, "m": 6, "yd": 10, "dm": 14}  # of a DXF's $INSUNITS

MACHINE_TAG, COPY_TAG, CELL_TAG = "MACHINE", "COPY", "CELL"  # the attributes of a machine's block
PLAN_RECORD = "CELLPLAN"  # the record in which an exported drawing carries its plan

# CAD would take these for formatting codes, fields or the end of a value.
_CODES = re.compile(r"[\x00-\x1f\x7f\\^]|%(?=[%<])")
_ESCAPE = re.compile(r"\\U\+([0-9A-Fa-f]{4})")


def as_cad_text(text: str) -> str:
    return _CODES.sub(lambda code: f"\\U+{ord(code[0]):04X}", text)


def from_cad_text(text: str) -> str:
    decoded = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return decoded.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def block_name(label: str) -> str:
    """The label, without the characters that a block's name may not have."""
    return re.sub(r"""[\x00-\x1f\x7f<>/\\":;?*|=`,^]""", "_", label)[:200].strip() or "_"
