"""The manual's commands and Python, run as a reader would.

A `console` block installs or deploys something. Those for systemd and Docker are run by no test.
"""

import contextlib
import html
import json
import re
import shlex
import shutil

import nbformat
import pytest
import typer
from distributed import LocalCluster
from nbclient import NotebookClient
from typer.testing import CliRunner

import cellplan
from cellplan.cli.app import app
from cellplan.storage.store import Store
from tests.flows.test_service import NEVER, serving
from tests.manual.pages import PAGES, blocks, sample_with, samples
from tests.stores import filled_store
from tests.support import EXAMPLES, ROOT, run_cli

WITH_TESTS_OF_THEIR_OWN = ("tutorial.md", "own-plant.md", "analytics.md")


def commands(page):
    return [shlex.split(line, comments=True) for line in "".join(samples(page, "sh")).splitlines()]


def run(*arguments):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, f"{arguments}\n{done.output}"
    return done.stdout


def shorten_searches(shop):
    with (shop / "settings.toml").open("a") as settings:
        settings.write("\n[search]\ntime_limit = 4\n")


def follow(page, folder):
    """Return the accepted plan and the latest."""
    for language, file, text in blocks(page):
        if file:
            (folder / file).write_text(text, "utf-8")
        for line in text.splitlines() if language == "sh" else ():
            done = run_cli(*shlex.split(line)[1:], cwd=folder)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            if line == "cellplan init shop job-shop":
                shorten_searches(folder / "shop")
    return (cellplan.show(run, store=folder / "store") for run in ("accepted", "latest"))


def test_the_tutorial(tmp_path):
    accepted, latest = follow("tutorial.md", tmp_path)
    assert 0 < accepted["reconfiguration"]["cost"].sum() <= 40_000
    assert accepted.objective < accepted.metrics["today_cost"]
    assert latest["run"]["verdict"].item() in ("keep", "change")
    assert latest.broken_rules == []


def test_the_notebook(tmp_path):
    run("init", str(tmp_path / "shop"), "job-shop")
    shorten_searches(tmp_path / "shop")
    notebook = nbformat.read(ROOT / "docs" / "tutorial.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    shown = [out["data"] for cell in notebook.cells for out in cell.get("outputs", ()) if "data" in out]
    reports = [html.unescape(each["text/html"]) for each in shown if "<iframe" in each.get("text/html", "")]
    assert len(reports) == 2
    # A short search may move a machine twice, and then the headline counts moves.
    assert all(re.search(r"<h1>(Move|Make \d+ moves)", report) and "<svg" in report for report in reports)
    assert shown[-1]["text/plain"] in ("'keep'", "'change'")


def test_planning_your_own_plant(tmp_path):
    accepted, latest = follow("own-plant.md", tmp_path)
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
                continue
            with serving(Store(tmp_path / "store"), NEVER, *arguments[1:]) as service:
                assert "at '0 6 * * 1' (Europe/Berlin)" in service.log.read_text()


def test_the_command_for_a_cluster(tmp_path):
    store, line = filled_store(tmp_path), sample_with("deploy.md", "dask.address")
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        _, *arguments = shlex.split(line.replace("tcp://127.0.0.1:8786", cluster.scheduler_address))
        done = run_cli(*arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert store.runs()["objective"].tolist() == [630]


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
