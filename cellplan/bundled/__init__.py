"""The plants that come with cellplan: the demo (Padayachee & Bright 2016), a job shop, and one to edit."""

import shutil
from pathlib import Path

from cellplan.cellcore.base.errors import Fault, input_error, refuse

DEMO = Path(__file__).parent / "demo"
JOB_SHOP = Path(__file__).parent / "job-shop"
STARTER = Path(__file__).parent / "starter"


def copy_plant(plant: Path, folder: Path) -> list[str]:
    """Copy the plant's files, and return their names. No file is ever replaced."""
    names = sorted(file.name for file in plant.iterdir())
    if folder.is_file():
        raise input_error("it is a file; name a folder.", folder)
    taken = (folder / name for name in names if (folder / name).exists())
    refuse(Fault("it exists already, and was left as it is. Name a new folder.", str(file)) for file in taken)
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        shutil.copyfile(plant / name, folder / name)
    return names
