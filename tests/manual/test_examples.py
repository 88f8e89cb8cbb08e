"""The manual's `sh` and `python` blocks, run as a reader would. `serve` has tests of its own.

A `console` block installs or deploys something, or needs a cluster: of those, the flags are checked.
"""

import contextlib
import json
import re
import shlex
import shutil

import pytest
import typer
from typer.testing import CliRunner

import cellplan
from cellplan.cli.app import app
from tests.support import EXAMPLES, ROOT, run_cli

PAGES = sorted(page.name for page in (ROOT / "docs").glob("*.md"))
WITH_TESTS_OF_THEIR_OWN = ("tutorial.md", "analytics.md", "report.md")


def blocks(page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(page):
    lines = (line for language, _, text in blocks(page) if language == "sh" for line in text.splitlines())
    return [shlex.split(line, comments=True) for line in lines]


def run(*arguments):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, f"{arguments}\n{done.output}"
    return done.stdout


def test_the_tutorial(tmp_path):
    for language, file, text in blocks("tutorial.md"):
        if file:
            (tmp_path / file).write_text(text, "utf-8")
        for line in text.splitlines() if language == "sh" else ():
            done = run_cli(*shlex.split(line)[1:], cwd=tmp_path)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
    accepted, latest = (cellplan.show(run, store=tmp_path / "store") for run in ("accepted", "latest"))
    assert latest["run"]["verdict"].item() == "change"
    assert cellplan.load(tmp_path / "what-if").objective > accepted.objective


def test_the_python_example(capsys):
    ((_, _, code),) = blocks("python.md")
    exec(code, {})
    assert "Lathe" in capsys.readouterr().out


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p) and p not in WITH_TESTS_OF_THEIR_OWN])
def test_a_pages_commands_run(page, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    with contextlib.chdir(tmp_path):
        run("init", "my-plant")
        for ours, theirs in (("demand", "forecast"), ("demand", "correction"), ("routings", "routings")):
            shutil.copy(f"my-plant/{ours}.csv", f"{theirs}.csv")
        for program, *arguments in commands(page):
            assert program == "cellplan"
            if arguments[0] != "serve":
                run(*arguments)


@pytest.mark.parametrize("page", ["../README.md", *PAGES])
def test_every_command_and_flag_that_a_page_names_exists(page):
    known, text = typer.main.get_command(app).commands, (ROOT / "docs" / page).read_text("utf-8")
    in_blocks = (line for _, _, block in blocks(page) for line in block.splitlines())
    for line in (*re.findall(r"`(cellplan [a-z][^`]*)`", text), *in_blocks):
        if line.startswith("cellplan "):
            _, name, *words = line.split()
            flags = {flag for parameter in known[name].params for flag in parameter.opts}
            assert {word for word in words if word.startswith("--")} <= flags, line


PUBLISHED = (ROOT / "docs" / "published.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "figures"), re.findall(r"^\| `cellplan (.+?)` \|(.*(?:\n\| \|.*)*)", PUBLISHED, re.MULTILINE)
)
def test_the_published_results_are_what_their_commands_give(command, figures):
    with contextlib.chdir(ROOT):
        shown = json.loads(run(*shlex.split(command), "--json"))
    own = {
        "routing": ["forward_flow_index"],
        "balanced": ["total_cost", "intracell_imbalance", "intercell_imbalance"],
    }
    for value in (shown["objective"], *(shown["metrics"][name] for name in own.get(shown["model"], ()))):
        forms = {f"{value:,.{decimals}f}" for decimals in ((0, 2) if value > 10 else (4, 5))}
        assert forms & set(re.findall(r"\d[\d,]*(?:\.\d+)?", figures)), forms
