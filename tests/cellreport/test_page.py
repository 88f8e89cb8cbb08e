"""The report in a real browser. The `show` fixture fails a test on any console message or request."""

import re

import numpy as np
import pandas as pd
import pytest

import cellplan
from cellplan.cellreport import html_report
from cellplan.storage.plan_folder import write_tables
from tests.plans import (
    COSTS,
    HOSTILE,
    MODELS,
    PAIRED,
    demo,
    floor_plan,
    four_machines,
    hostile_plan,
    placed,
    plan_of,
    replanned_store,
)
from tests.stores import USUAL
from tests.support import frame

DESKTOP, PHONE = 1100, 360

# Text that leaves its drawing or lies on other text, and a page that is wider than the screen.
FLAWS = """() => {
  const flaws = [], page = document.documentElement;
  if (page.scrollWidth > page.clientWidth) flaws.push(`the page is ${page.scrollWidth} wide`);
  for (const drawing of document.querySelectorAll("svg")) {
    const frame = drawing.getBoundingClientRect();
    if (!frame.width) continue;
    const texts = [...drawing.querySelectorAll("text")].map(t => [t.textContent, t.getBoundingClientRect()]);
    texts.forEach(([words, a], turn) => {
      const out = [frame.left - a.left, a.right - frame.right, frame.top - a.top, a.bottom - frame.bottom];
      if (!words || Math.max(...out) > 2) flaws.push(`'${words}' is cut off`);
      for (const [other, b] of texts.slice(turn + 1)) {
        if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 3 &&
            Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3) flaws.push(`${words} is on ${other}`);
      }
    });
  }
  return flaws;
}"""


def assert_sound(page):
    for width in (DESKTOP, PHONE):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(FLAWS) == []
    assert not re.search(r"\b(None|nan|NaN|inf|NA|Undefined)\b", page.locator("main").text_content())


def number(text):
    return float(re.sub(r"[^\d.-]", "", text.replace("−", "-")))


def table(page, selector):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    return page.locator(f"{selector} tbody tr").evaluate_all(script)


def about(values):
    """As the page rounds them."""
    return pytest.approx(list(values), abs=0.51)


@pytest.mark.parametrize("model", MODELS)
def test_every_models_report_has_its_sections_in_order_and_no_flaw(show, model):
    page = show(plan_of(model))

    sections = page.locator("section").evaluate_all("all => all.map(section => section.id)")
    flow = ["flow"] if "flow_hours" in plan_of(model).metrics else []
    certainty = ["certainty"] if model == "integrated" else []
    assert sections == ["answer", "moves", *certainty, "timeline", "period", *flow, "crossing"]
    objective = page.locator("[data-figure=objective] b").inner_text()
    assert number(objective) == pytest.approx(plan_of(model).objective, rel=2e-4)
    assert page.locator(".period.chosen svg").count() == (1 if model in ("stable", "efficacy") else 2)
    assert_sound(page)


def test_the_figures_are_those_of_the_parquet_files(show, tmp_path):
    write_tables(demo().tables, tmp_path / "plan", html_report(demo().tables))
    stored = {file.stem: pd.read_parquet(file) for file in (tmp_path / "plan").glob("*.parquet")}
    page = show(tmp_path / "plan" / "report.html")

    tiles = page.locator(".tile b").all_inner_texts()
    flows, costs = stored["flows"], stored["metrics"].pivot(index="period", columns="name", values="value")
    inside = flows.query("from_cell == to_cell")["trips"].sum() / flows["trips"].sum()
    objective, busiest = stored["run"]["objective"].iloc[0], stored["machine_load"]["utilisation"].max()
    parts = stored["flow_times"]
    flow_hours = parts["jobs"] @ parts["flow_hours"] / parts["jobs"].sum()
    assert list(map(number, tiles)) == about(
        [objective, costs["no_move_cost"].max() - objective, 100 * inside, flow_hours, 100 * busiest]
    )

    groups = stored["reconfiguration"].groupby(["action_group", "payback_period"])["cost"].sum()
    actions = stored["actions"].merge(groups.reset_index()).sort_values("action_order")
    assert len(actions) > 1
    steps = [row for row in table(page, ".moves") if row[0]]
    for row, action in zip(steps, actions.itertuples(), strict=True):
        assert (row[1], row[6]) == (action.period, f"period {action.payback_period}")
        figures = [action.cost, action.added_saving, action.running_saving]
        assert [number(cell.replace("−", "-")) for cell in row[3:6]] == about(figures)

    *periods, whole = table(page, ".trend")
    assert (len(periods), number(whole[1])) == (6, objective)
    for period, _, _, handling, moves, _ in periods:
        assert [number(handling), number(moves)] == about(costs.loc[period, ["handling", "moves"]])

    offers = stored["machine_load"].groupby("machine")["extra_copy_saving"].sum(min_count=1).dropna()
    shown = {row[0]: number(row[-1]) for row in table(page, "#crossing-machines")}
    assert shown == pytest.approx(offers.to_dict(), abs=0.51)
    crossing = flows.query("from_cell != to_cell")[["trips", "cost"]].sum()
    sentence = "{trips:,.0f} trips go from one cell to another, at a cost of {cost:,.0f}".format(**crossing)
    assert sentence in page.locator("#crossing").inner_text()


def test_the_selector_shows_one_period_with_its_own_loads_and_moves(show):
    page, result = show(demo()), demo()

    for period in "352":
        page.select_option("#period-choice", label=f"Period {period}")
        assert page.locator(".period:visible").count() == 1
        loads = result["machine_load"].query("period == @period").sort_values(["machine", "load_hours"])
        rows = table(page, ".period:visible .loads")
        shown = sorted((row[0].split()[0], number(row[3].split("/")[0])) for row in rows)
        assert [machine for machine, _ in shown] == list(loads["machine"])
        assert [hours for _, hours in shown] == about(loads["load_hours"])
        moves = result["reconfiguration"].query("period == @period")
        assert page.locator(".period:visible svg .changed").count() == len(moves)

    page.get_by_label("The period before").click()
    assert page.locator(".period:visible h3").first.inner_text() == "The cells in period 1"
    assert page.get_by_label("The period before").is_disabled()
    page.get_by_label("The next period").click()
    assert page.locator(".period:visible h3").first.inner_text() == "The cells in period 2"


def test_the_matrix_has_a_square_or_a_cross_for_each_visit(show):
    page, result = show(demo()), demo()
    visits = result["operations"].merge(result["families"], on=["period", "part"], suffixes=("", "_home"))
    visits = visits.drop_duplicates(["period", "part", "machine", "cell"])

    for period, rows in visits.groupby("period"):
        count = "paths => paths.map(path => path.getAttribute('d')).join('').split('M').length - 1"
        drawn = [
            page.locator(f"[data-period='{period}'] .{mark}").evaluate_all(count)
            for mark in ("visit", "exception")
        ]
        away = (rows["cell"] != rows["cell_home"]).sum()
        assert drawn == [len(rows) - away, away]


def test_a_cell_keeps_its_colour_throughout(show):
    colours = (
        show(plan_of("integrated"))
        .locator(".chip, .stay, .card")
        .evaluate_all(
            """all => all.map(mark => [
            (mark.querySelector('h4')?.firstChild ?? mark).textContent.match(/\\d+|shared/)[0],
            getComputedStyle(mark).getPropertyValue('--solid')])"""
        )
    )
    pairs = set(map(tuple, colours))

    assert len(pairs) == len(dict(pairs)) == len(set(dict(pairs).values())) == 4


def test_on_a_floor_machines_stand_where_the_table_says(show):
    page = show(floor_plan())
    page.select_option("#period-choice", "2")
    floor = page.locator(".period:visible svg").first
    spots = {name: floor.locator("text", has_text=name).bounding_box() for name in PAIRED}

    assert spots["M1"]["x"] == spots["M2"]["x"] < spots["M3"]["x"] == spots["M4"]["x"]
    assert spots["M1"]["y"] == spots["M3"]["y"] > spots["M2"]["y"] == spots["M4"]["y"]
    assert [floor.locator(f".{mark}").count() for mark in ("changed", "blocked", "flow")] == [2, 1, 3]


def test_a_print_has_the_chosen_period_and_no_controls(show):
    page = show(demo())
    page.select_option("#period-choice", "4")
    page.emulate_media(media="print")

    assert page.locator(".period:visible").get_attribute("data-period") == "4"
    assert page.locator("nav:visible, select:visible").count() == 0


def test_without_scripts_all_periods_follow_one_another(browser):
    page = browser.new_page(java_script_enabled=False)
    page.set_content(html_report(demo().tables))

    assert page.locator(".period:visible").count() == 6
    page.close()


def test_a_replan_ends_with_what_changed(show, tmp_path):
    result = cellplan.show(store=replanned_store(tmp_path).path)
    page = show(result)
    last = page.locator("section").last.inner_text()

    assert "Change to this plan" in last
    assert result["run"]["baseline_run_id"].iloc[0] in last
    assert "Demand in period 2 changed" in last
    assert f"{result.metrics['baseline_cost']:,.0f}" in last
    assert_sound(page)


def test_hostile_names_stay_text(show):
    page = show(hostile_plan())
    text = page.locator("main").text_content()

    assert [name for name in HOSTILE if name not in text] == []
    assert page.locator("script").count() == 1
    assert page.locator("img, r").count() == 0
    assert page.title().startswith("Cell plan")
    page.select_option("#period-choice", label="=1+1")
    assert page.locator(".period:visible").get_attribute("data-period") == "2"
    assert_sound(page)


ONE_MACHINE = {
    "routings": frame("part machine", ("P", "M")),
    "demand": frame("part period quantity", ("P", "1", 5)),
}
ODD_PLANS = {
    "one machine": (ONE_MACHINE, placed({"M": "1"})),
    "an idle period": (four_machines({"A": 0}, USUAL, {"A": 0}), placed(PAIRED)),
    "a machine that stands nowhere": (four_machines(USUAL), placed({"M1": "1", "M2": "1", "M3": "2"})),
    "a family with no machines": (
        four_machines(USUAL),
        placed(PAIRED) | {"families": frame("part cell", ("A", "1"), ("B", "2"), ("X", "9"))},
    ),
    "only shared machines": (
        ONE_MACHINE | {"machines": frame("machine shared", ("M", True))},
        placed({"M": "shared"}),
    ),
}


@pytest.mark.parametrize("case", ODD_PLANS)
def test_an_odd_plan_is_drawn_too(show, case):
    assert_sound(show(cellplan.evaluate(*ODD_PLANS[case], settings=COSTS)))


def test_a_large_plant_is_summed_up_in_few_marks(show):
    rng, machines, parts, periods = np.random.default_rng(0), 200, 1000, 4
    part = np.repeat(np.arange(parts), 3)
    machine = np.where(
        rng.random(len(part)) < 0.8, part * 8 + rng.integers(8, size=len(part)), rng.permutation(part)
    )
    demand = pd.MultiIndex.from_product([range(parts), range(1, periods + 1)], names=["part", "period"])
    plant = {
        "routings": pd.DataFrame({"part": part, "machine": machine % machines, "run_minutes": 1}),
        "demand": pd.Series(rng.integers(1, 99, len(demand)), demand, name="quantity").reset_index(),
        "machines": pd.DataFrame({"machine": range(machines), "hours": 100, "copies": 1}),
    }
    cells = (
        {str(m): str((m + turn // 2) % machines // 8 + 1) for m in range(machines)} for turn in range(periods)
    )
    page = show(cellplan.evaluate(plant, placed(*cells), settings=COSTS))

    assert len(page.content()) < 1_000_000
    assert page.locator(".period.chosen *").count() < 4000
    assert page.locator("#crossing *").count() < 2000
    assert_sound(page)


def test_a_matrix_is_told_in_exceptions_as_it_has_no_trips(show, tmp_path):
    (tmp_path / "matrix.txt").write_text("4 3\n1 1 3\n2 1\n3 2 3\n4 2 3\n")
    page = show(cellplan.evaluate(tmp_path / "matrix.txt", placed(PAIRED)))

    assert page.locator(".tile b").all_inner_texts() == ["0.8571", "2", "1", "0"]
    assert [[row[0], row[1], row[-1]] for row in table(page, "#crossing-parts")] == [["P3", "1", "M1"]]
    assert "trip" not in page.locator("main").inner_text().lower()
    assert_sound(page)
