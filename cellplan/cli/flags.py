"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cellplan.cellcore.models import MODEL_NAMES

PLANT_HELP = "A folder of tables, a workbook, a shop log or a machine-part matrix."
STORE_HELP = "The folder of stored inputs and plans."

PlantArgument = Annotated[Path, typer.Argument(metavar="PLANT", help=PLANT_HELP, show_default=False)]
StoreOption = Annotated[Path, typer.Option("--store", metavar="DIR", help=STORE_HELP)]
OptionalStoreOption = Annotated[Path | None, typer.Option("--store", metavar="DIR", help=STORE_HELP)]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="The folder to write the plan to.")
]
ModelOption = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="NAME",
        help=f"{MODEL_NAMES[0]} (the default), {', '.join(MODEL_NAMES[1:-1])} or {MODEL_NAMES[-1]}.",
    ),
]
MethodOption = Annotated[
    str | None,
    typer.Option("--method", metavar="NAME", help="auto (the default), exact, or a published method."),
]
TimeLimitOption = Annotated[
    float | None,
    typer.Option("--time-limit", metavar="SECONDS", help="The cap on the search; 60 unless set."),
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="The same seed gives the same plan.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Any setting, as in cells.count=3. May be repeated."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object, and no summary.")]


def overrides(
    pairs: list[str] | None,
    model: str | None = None,
    method: str | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
) -> dict[str, Any]:
    from cellplan.cellcore.plant.settings import parse_override

    flags = {"model": model, "search.method": method, "search.time_limit": time_limit, "search.seed": seed}
    return dict(map(parse_override, pairs or ())) | {key: v for key, v in flags.items() if v is not None}
