import json
import signal
import subprocess
import sys

import pytest

import cellplan
from cellplan.cellcore.tables.schema import PLAN_COLUMNS
from tests.support import EXAMPLES, run_cli

DEMO = EXAMPLES / "padayachee-bright-2016"


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter") / "my plänt"
    assert run_cli("init", folder).returncode == 0
    return folder


def test_version_and_help_load_no_heavy_library():
    script = (
        "import sys; from cellplan.cli.app import app; app(['--help'], standalone_mode=False);"
        "print(sorted({'numba', 'numpy', 'pandas', 'prefect', 'pydantic', 'duckdb'} & set(sys.modules)))"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert shown.endswith("[]\n")
    assert run_cli("--version").stdout == f"cellplan {cellplan.__version__}\n"


def test_init_never_writes_over_a_file(starter):
    before = (starter / "demand.csv").read_bytes()
    again = run_cli("init", starter)
    assert (again.returncode, "exists already" in again.stderr) == (2, True)
    assert (starter / "demand.csv").read_bytes() == before


def test_check_says_what_was_read(starter):
    checked = json.loads(run_cli("check", starter, "--json").stdout)
    assert set(checked["tables"]) == {"routings", "demand", "machines", "parts", "layout"}
    assert checked["model"] == "integrated"


def test_the_summary_reads_like_an_answer(tmp_path):
    solved = run_cli("solve", DEMO, "--out", tmp_path / "plan")
    assert solved.returncode == 0
    for said in (
        "225,710",
        "351,440",
        "Cells in",
        "What to do",
        "Load on each cell",
        "Assumed",
        "report.html",
    ):
        assert said in solved.stdout
    written = {file.name for file in (tmp_path / "plan").iterdir()}
    assert written == {"report.html", *(f"{table}.parquet" for table in PLAN_COLUMNS)}


def test_json_is_one_object_and_evaluate_agrees_with_it(starter, tmp_path):
    out = tmp_path / "plan"
    solved = json.loads(run_cli("solve", starter, "--out", out, "--seed", 3, "--json").stdout)
    keys = {"run_id", "model", "method", "objective", "bound", "status", "seconds", "path", "metrics"}
    assert keys <= set(solved)
    assert (solved["path"], cellplan.load(out).run_id) == (str(out.resolve()), solved["run_id"])

    stricter = run_cli("evaluate", starter, out, "--set", "cells.max_machines=1", "--json")
    scored = json.loads(stricter.stdout)
    assert (stricter.returncode, scored["status"]) == (1, "infeasible")
    assert scored["objective"] == pytest.approx(solved["objective"])
    assert "cells.max_machines is 1" in scored["broken_rules"][0]


def test_bad_input_exits_2_with_every_fault_and_writes_nothing(tmp_path):
    files = {
        "routings.csv": "part,machine\nP,A\nP,B\n",
        "demand.csv": "part,period,quantity\nP,1,5\nGhost,1,5\n",
        "parts.csv": "part,batch_size\nP,0\n",
        "machines.csv": "machine,hours\nA,8\nB,-1\n",
        "settings.toml": "[cells]\nmax_machine = 3\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    refused = run_cli("solve", tmp_path, "--out", tmp_path / "out")
    assert (refused.returncode, refused.stdout, "Traceback" in refused.stderr) == (2, "", False)
    places = [
        "demand.csv, row 3, column part",
        "parts.csv, row 2, column batch_size",
        "machines.csv, row 3, column hours",
        "Did you mean 'cells.max_machines'?",
    ]
    assert [place for place in places if place not in refused.stderr] == []
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("settings", "said"),
    [({"model": "intgrated"}, "Did you mean 'integrated'?"), ({"search.method": "tabu"}, "no method 'tabu'")],
)
def test_an_unknown_model_or_method_is_refused(settings, said):
    with pytest.raises(cellplan.InputError) as refusal:
        cellplan.check(DEMO, settings=settings)
    assert said in str(refusal.value)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path):
    chatty = "from cellplan.cli import app, terminal; terminal.SECONDS_BETWEEN_LOGGED_LINES = 0; app.main()"
    endless = ["--set", "search.attempts=2000", "--time-limit", "1e6"]
    command = [sys.executable, "-c", chatty, "solve", DEMO, "--out", tmp_path / "plan", "--json", *endless]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("The best plan" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        shown, _ = process.communicate(timeout=300)
    assert process.returncode == 0
    assert json.loads(shown)["time_limit_reached"]
    assert cellplan.load(tmp_path / "plan").broken_rules == []
