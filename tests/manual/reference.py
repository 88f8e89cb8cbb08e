"""The parts of the manual that are made from the code. `make docs` writes them again."""

import inspect
import json
import re
import textwrap
from collections import defaultdict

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


def _shown(parameter):
    flag = parameter.opts[0] if parameter.param_type_name == "option" else ""
    return f"{flag} {parameter.metavar or ''}".strip()


def commands():
    yield from (_row("Command", "What it does", "Options"), "|---|---|---|")
    for name, command in typer.main.get_command(app).commands.items():
        options = [p for p in command.params if p.param_type_name == "option" and not p.required]
        usage = " ".join(["cellplan", name, *(_shown(p) for p in command.params if p not in options)])
        yield _row(f"`{usage}`", command.help, " ".join(f"`{option.opts[0]}`" for option in options))


def arguments():
    """Each meaning once. Of an argument's several meanings, the rarer ones name their commands."""
    users = defaultdict(lambda: defaultdict(list))
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            shown = _shown(parameter).strip("[]")
            users[shown.split()[0]][shown, parameter.help].append(f"`{name}`")
    yield from (_row("Argument", "Meaning"), "|---|---|")
    for word in sorted(users, key=lambda word: (word.startswith("--"), word.lower())):
        meanings = sorted(users[word].items(), key=lambda meaning: -len(meaning[1]))
        for place, ((shown, meaning), names) in enumerate(meanings):
            is_usual = place == 0 and (len(meanings) == 1 or len(names) > 1)
            yield _row(f"`{shown}`" + ("" if is_usual else f" in {', '.join(names)}"), meaning)


def functions():
    for name in cellplan.__all__:
        if inspect.isfunction(function := getattr(cellplan, name)):
            signature = inspect.signature(function)
            bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
            shown = signature.replace(parameters=bare, return_annotation=signature.empty)
            entry = " ".join(f"- `{name}{shown}`: {inspect.getdoc(function)}".split())
            yield from textwrap.wrap(entry, 120, subsequent_indent="  ", break_on_hyphens=False)


def brought_up_to_date(text):
    makers = {"settings": settings, "commands": commands, "arguments": arguments, "functions": functions}
    return BLOCK.sub(lambda found: found[1] + "\n".join(makers[found[2]]()) + "\n" + found[3], text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(brought_up_to_date(page.read_text("utf-8")), "utf-8")
