"""Which drawing is read, and when. One that is in the store already is not read again unless it is named."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cellplan.cellcore.base.errors import did_you_mean, input_error
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.merging import merge_inputs
from cellplan.reading.drawing import is_drawing, with_drawn


def with_named_drawing(inputs: Inputs, folder: Path | None) -> Inputs:
    """A whole plant, with the drawing that its settings name. `folder` holds its files."""
    folders = [folder] if folder else []
    path = _named(inputs, folders)
    inputs = replace(inputs, notices=(*inputs.notices, *_passed_over(folders, path)))
    return _read(inputs, path) if path else inputs


def with_new_drawing(inputs: Inputs, stored: Inputs, files: Sequence[Path], dropped: bool) -> Inputs:
    """`inputs` is the `stored` plant with the tables and settings of these files in it.

    A file that was `dropped` in the inbox may be a drawing, but cannot cause another file to be read.
    """
    drawings = [file for file in files if is_drawing(file)]
    folders = [file for file in files if file.is_dir()]
    if len(drawings) > 1:
        raise input_error(
            f"{listed(file.name for file in drawings)} could each be the floor. Give one of them."
        )
    floor, before, path = inputs.settings.floor, stored.settings.floor, next(iter(drawings), None)
    if not path and not dropped:
        homes = [*folders, *(file.parent for file in files if file.suffix.lower() == ".toml")]
        is_new = folders or floor.drawing != before.drawing or (homes and floor.read_with != before.read_with)
        if floor.drawing and is_new:
            path = _named(inputs, homes)
        elif not floor.drawing and before.drawing:
            inputs = replace(inputs, settings=with_drawn(inputs.settings, None))
        elif before.drawn and not floor.drawn and not folders:
            notice = "The drawing stays as it was read. To read it again, ingest it."
            settings = with_drawn(inputs.settings, before.drawn.model_dump())
            inputs = replace(inputs, settings=settings, notices=(*inputs.notices, notice))
        inputs = replace(inputs, notices=(*inputs.notices, *_passed_over(folders, path)))
    if not path:
        return inputs
    with_it = {"layout": inputs.tables["layout"]} if "layout" in inputs.sources else {}
    return merge_inputs(inputs, _read(Inputs(with_it, inputs.settings), path, inputs))


def _read(inputs: Inputs, path: Path, stored: Inputs | None = None) -> Inputs:
    from cellplan.reading.drawing.plant import with_drawing

    return with_drawing(inputs, path, stored)


def _named(inputs: Inputs, folders: Sequence[Path]) -> Path | None:
    """Find `floor.drawing` in the plant's folder, or else in the working one, as `--set` may name it."""
    if (name := inputs.settings.floor.drawing) is None:
        return None
    forms = dict.fromkeys([name, name.replace("\\", "/")])
    for path in (folder / form for folder in (*folders, Path()) for form in forms):
        if "\0" not in name and len(name) < 255 and path.exists():
            return path
    near = did_you_mean(
        name, (file.name for folder in folders for file in folder.iterdir() if is_drawing(file))
    )
    raise input_error(
        f"floor.drawing is '{name}', but there is no such file.{near}", inputs.sources.get("settings")
    )


def _passed_over(folders: Sequence[Path], read: Path | None) -> Iterator[str]:
    if names := [
        file.name for folder in folders for file in sorted(folder.iterdir()) if is_drawing(file) and not read
    ]:
        yield f"No drawing was read. To take the floor from {listed(names)}, name it in floor.drawing."
