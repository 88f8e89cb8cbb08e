import re

import pytest

from cellplan.cellcore.plant.settings import setting_names
from tests.manual.reference import BLOCK, PAGES, brought_up_to_date
from tests.support import ROOT

README = ROOT / "README.md"
MANUAL = [README, *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_reference_equals_the_code(page):
    text = page.read_text("utf-8")
    assert BLOCK.search(text)
    assert text == brought_up_to_date(text), "run `make docs`"


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    dead = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            dead.append(link)
    assert dead == []


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_every_setting_that_a_page_names_exists(page):
    known = set(setting_names())
    sections = "|".join({name.split(".")[0] for name in known if "." in name})
    named = re.findall(rf"(?:`|--set )((?:{sections})\.[a-z_]+)[`= ]", page.read_text("utf-8"))
    assert {
        name for name in named if not name.endswith((".csv", ".parquet", ".py", ".md", ".svg", ".dxf"))
    } <= known


def test_the_readme_lists_every_page():
    listed = README.read_text("utf-8")
    assert [page.name for page in MANUAL[1:] if f"(docs/{page.name})" not in listed] == []
