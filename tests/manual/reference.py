"""The parts of the manual that are made from the code. `make docs` writes them again."""

import inspect
import json
import re

import typer.main

import cellplan
from cellplan.cellcore.plant.settings import Settings, setting_names
from cellplan.cli.app import app
from tests.support import ROOT

BLOCK = re.compile(r"(<!-- made from the code: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
PAGES = [ROOT / "docs" / name for name in ("settings.md", "commands.md", "python.md")]


def _row(*cells):
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def settings():
    yield from (_row("Setting", "Default", "Meaning"), "|---|---|---|")
    for name in sorted(setting_names(), key=lambda name: name.split(".")[0] if "." in name else ""):
        *sections, last = name.split(".")
        section = Settings()
        for part in sections:
            section = getattr(section, part)
        field = type(section).model_fields[last]
        default = "" if field.default in (None, (), {}) else f"`{json.dumps(field.default)}`"
        yield _row(f"`{name}`", default, field.description)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        words, rows = [], []
        for parameter in command.params:
            shown = parameter.metavar or ""
            if parameter.param_type_name == "option":
                shown = f"{parameter.opts[0]} {shown}".strip()
            if parameter.param_type_name == "argument" or parameter.required:
                words.append(shown)
            rows.append(_row(f"`{shown}`", parameter.help or ""))
        yield from (f"### `{' '.join(['cellplan', name, *words])}`", "", command.help, "")
        yield from (_row("Argument", "Meaning"), "|---|---|", *rows, "")


def functions():
    for name in cellplan.__all__:
        if inspect.isfunction(function := getattr(cellplan, name)):
            signature = inspect.signature(function)
            bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
            shown = signature.replace(parameters=bare, return_annotation=signature.empty)
            yield from (f"### `{name}{shown}`", "", inspect.getdoc(function), "")


def brought_up_to_date(text):
    makers = {"settings": settings, "commands": commands, "functions": functions}
    return BLOCK.sub(lambda found: found[1] + "\n".join(makers[found[2]]()) + "\n" + found[3], text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(brought_up_to_date(page.read_text("utf-8")), "utf-8")
