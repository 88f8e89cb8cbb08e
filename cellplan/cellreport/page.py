"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
from collections.abc import Iterator
from typing import Any

from markupsafe import Markup

from cellplan.cellcore.tables.schema import Tables, promise_columns
from cellplan.cellreport import answer, certainty, lead_time, palette
from cellplan.cellreport.causes import causes
from cellplan.cellreport.charts.from_to import from_to_drawing
from cellplan.cellreport.charts.lines import fits_as_lines, lines_drawing
from cellplan.cellreport.charts.matrix import matrix_drawing, visits_by_period
from cellplan.cellreport.charts.pareto import pareto_drawing
from cellplan.cellreport.charts.ring import ring_drawing
from cellplan.cellreport.charts.savings import savings_drawing
from cellplan.cellreport.facts import WARNINGS_TITLE, RunFacts
from cellplan.cellreport.floor.figures import floor_figures
from cellplan.cellreport.floor.scene import Scene, floor_scenes
from cellplan.cellreport.loads import loads
from cellplan.cellreport.period import periods_of
from cellplan.cellreport.rendering import render
from cellplan.cellreport.timeline import timeline
from cellplan.cellreport.trend import trend


def html_report(tables: Tables) -> str:
    facts = RunFacts(tables)
    colours = palette.cell_colours(facts.cells)
    scenes = floor_scenes(facts)
    script = render("report.js")
    return render(
        "report.html",
        facts=facts,
        warnings_title=WARNINGS_TITLE,
        promise_columns=promise_columns,
        run=facts.run,
        colours=colours,
        palette=(*palette.CELL_COLOURS, palette.SHARED_COLOUR),
        headline=answer.headline(facts),
        answer=answer.answer(facts),
        alternatives=[
            (alternative, answer.gain(facts, alternative)) for alternative in answer.alternatives(facts)
        ],
        saving=answer.main_saving(facts),
        certainty=certainty,
        lead_time=lead_time,
        savings=savings_drawing(facts),
        timeline=timeline(facts),
        trend=trend(facts),
        periods=_periods(facts, scenes, colours),
        orders=[(period, scene.steps) for period, scene in scenes.items() if scene.moves],
        causes=causes(facts),
        pareto=pareto_drawing(facts),
        from_to=None if facts.is_bare_matrix else from_to_drawing(facts, colours),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _periods(facts: RunFacts, scenes: dict[str, Scene], colours: palette.Colours) -> Iterator[dict[str, Any]]:
    for period, visits in zip(periods_of(facts), visits_by_period(facts), strict=True):
        draw, scene = lines_drawing if fits_as_lines(period) else ring_drawing, scenes.get(period.name)
        yield {
            "name": period.name,
            "floor": floor_figures(scene, colours) if scene else None,
            "changes": [copy["change"] for copy in period.copies if copy["change"]],
            "shop": None if facts.is_bare_matrix or scene else draw(period, colours),
            "matrix": matrix_drawing(period, visits, colours),
            "loads": loads(period, visits.families(facts.cells)),
        }
