"""The manual's `sh` and `python` blocks, run as a reader would. `serve` has tests of its own."""

import re
import shlex

import cellplan
from tests.support import ROOT, run_cli


def blocks(page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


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
