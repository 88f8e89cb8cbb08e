"""Opening a DXF file. Only that file is read: external references, images and fonts are never followed."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import ezdxf.filemanagement
from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.entities.insert import Insert
from ezdxf.layouts.base import BaseLayout
from ezdxf.lldxf.const import DXFError

from cellplan.cellcore.base.errors import CellplanError, input_error
from cellplan.reading import limits
from cellplan.reading.formats import first_bytes

SAVE_AGAIN = "Open it in CAD, and save it again as DXF."
TOO_MUCH = "Save only the floor's layers to a new DXF file."

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # or it prints each oddity of a file


def open_drawing(path: Path) -> Drawing:
    if first_bytes(path).startswith(b"AC10"):
        raise input_error(f"it is a DWG drawing. {SAVE_AGAIN}", path)
    limits.within_limit(path.stat().st_size, limits.DRAWING_BYTES, "bytes", str(path), TOO_MUCH)
    content = path.read_bytes()
    if b"SECTION" not in content[:100_000]:
        raise input_error(f"it is {'not a DXF drawing' if content else 'empty'}. {SAVE_AGAIN}", path)
    if b"EOF" not in content.rstrip(b"\x00\x1a\r\n\t ")[-1000:]:
        raise input_error(f"it ends too early, so a part of the drawing is lost. {SAVE_AGAIN}", path)
    with refusing_damage(path):
        try:
            document = ezdxf.filemanagement.readfile(path, errors="replace")
        except (DXFError, OSError):  # many programs write DXF a little off the standard
            document, audit = recover.readfile(path, errors="replace")
            if audit.has_errors or not len(document.modelspace()):
                raise
        size = _unfolded_size(document.modelspace(), {}, (), path)
    limits.within_limit(size, limits.DRAWING_ENTITIES, "objects, with those in blocks", str(path), TOO_MUCH)
    return document


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """ezdxf meets damaged values with errors of every kind."""
    try:
        yield
    except CellplanError:
        raise
    except Exception as error:
        cause = f" ({str(error).strip().rstrip('.')[:120]})" if isinstance(error, DXFError) else ""
        raise input_error(f"the drawing is damaged{cause}. {SAVE_AGAIN}", path) from None


def _unfolded_size(layout: BaseLayout, known: dict[str, int], within: tuple[str, ...], path: Path) -> int:
    """Counted without unfolding, as a small file can nest its blocks into billions of objects."""
    limits.within_limit(len(within), limits.BLOCK_LEVELS, "levels of blocks in blocks", str(path), TOO_MUCH)
    inserted: Counter[str] = Counter()
    for entity in layout:
        if isinstance(entity, Insert):
            inserted[entity.dxf.name] += max(entity.dxf.row_count, 1) * max(entity.dxf.column_count, 1)
    for name in inserted:
        if name in within:
            raise input_error(f"the block '{name}' holds itself. Mend the drawing in CAD (AUDIT).", path)
        if name not in known:
            block = layout.doc.blocks.get(name)
            known[name] = 1 + (_unfolded_size(block, known, (*within, name), path) if block else 0)
    return len(layout) + sum(count * known[name] - 1 for name, count in inserted.items())
