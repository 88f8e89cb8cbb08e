"""The cells as lines of machines, with the flows along each and between them."""

from collections import Counter
from collections.abc import Iterator

from markupsafe import Markup

from cellplan.cellreport.charts import shapes, svg
from cellplan.cellreport.charts.shapes import Box
from cellplan.cellreport.facts import Row, rows_of
from cellplan.cellreport.palette import Colours
from cellplan.cellreport.period import Period
from cellplan.cellreport.words import amount, capital, cell_name

MOST_CELLS, LONGEST_LINE = 10, 16
MOST_FLOWS_BETWEEN_CELLS, MOST_FLOWS_A_MACHINE = 12, 2
LANE, GAP, PADDING, ARC_HEIGHT, TITLE_HEIGHT, BAND_GAP = 24, 26, 14, 34, 20, 10


def fits_as_lines(period: Period) -> bool:
    return len(period.lines) <= MOST_CELLS and max(map(len, period.lines.values()), default=0) <= LONGEST_LINE


def lines_drawing(period: Period, colours: Colours) -> svg.Drawing:
    inside = [flow for flow in rows_of(period.flows) if flow["from_cell"] == flow["to_cell"]]
    along: dict[str, list[Row]] = {cell: [] for cell in period.lines}
    for flow in inside:
        cell = flow["from_cell"]
        if cell in along and len(along[cell]) < MOST_FLOWS_A_MACHINE * len(period.lines[cell]):
            along[cell].append(flow)
    between = period.cell_flows(MOST_FLOWS_BETWEEN_CELLS)
    drawn = [*between, *(flow for flows in along.values() for flow in flows)]
    most_trips = max((flow["trips"] for flow in drawn), default=0)

    lanes = _lanes(between, list(period.lines))
    left = (max(lanes) + 2) * LANE if lanes else 0
    name_width = svg.widest((copy["name"] for copy in period.copies), 1000)
    box_width, box_height = (max(name_width + 10, 56), 30) if name_width <= 74 else (84, 46)
    longest = max(map(len, period.lines.values()), default=1)
    width = max(longest * (box_width + GAP) - GAP + 2 * PADDING, 260)
    height = TITLE_HEIGHT + 2 * ARC_HEIGHT + box_height

    marks, bands = [], {}
    for index, (cell, line) in enumerate(period.lines.items()):
        band = bands[cell] = Box(left, index * (height + BAND_GAP), width, height)
        top = band.y + TITLE_HEIGHT + ARC_HEIGHT - 4
        boxes = [
            Box(left + PADDING + place * (box_width + GAP), top, box_width, box_height)
            for place in range(len(line))
        ]
        # A pool stands in its line where its first copy does.
        pools = {copy["machine"]: box for copy, box in reversed(list(zip(line, boxes, strict=True)))}
        title = svg.fitted(capital(cell_name(cell)), width - 2 * PADDING)
        marks.append(svg.rect(*band, f"area {colours[cell].name}"))
        marks.append(svg.text(left + PADDING, band.y + 14, title, "strong"))
        marks += _along_line(along[cell], pools, most_trips)
        marks += (shapes.machine_box(box, copy, colours[cell]) for copy, box in zip(line, boxes, strict=True))
    marks += _between_cells(between, lanes, bands, most_trips)

    caption = "Arcs above a line run forward, and those below run back. " if inside else ""
    caption += "The arrows on the left are trips between cells. " if between else ""
    caption += shapes.flow_caption(len(drawn), len(inside) + len(period.between_cells), most_trips)
    size = left + width, max(1, len(bands) * (height + BAND_GAP) - BAND_GAP)
    return svg.Drawing(svg.canvas(*size, "The cells as lines of machines", marks), caption)


def _along_line(flows: list[Row], pools: dict[str, Box], most_trips: float) -> Iterator[Markup]:
    for flow in reversed(flows):
        if flow["from_machine"] not in pools or flow["to_machine"] not in pools:
            continue  # a plan made elsewhere may send work to a cell that lacks the machine
        origin, target = pools[flow["from_machine"]], pools[flow["to_machine"]]
        width = shapes.thickness(flow["trips"], most_trips)
        tip = shapes.flow_tip(flow["from_machine"], flow["to_machine"], flow["trips"])
        span, y = round((target.x - origin.x) / (origin.width + GAP)), origin.centre[1]
        if span == 1:
            yield shapes.bent_arrow([(origin.x + origin.width, y), (target.x, y)], width, tip=tip)
            continue
        # Longer arcs rise higher and end nearer the box's middle, so that they nest.
        way, nearness = (1 if span > 0 else -1), 1 / abs(span) ** 0.7
        shift = way * origin.width * 0.42 * nearness
        edge = y - way * origin.height / 2
        crest = edge - way * ARC_HEIGHT * (1.45 - 0.8 * nearness)
        start, end = origin.centre[0] + shift, target.centre[0] - shift
        bends = (start + way * 12, crest), (end - way * 12, crest)
        yield shapes.curved_arrow((start, edge), bends, (end, edge), width, tip=tip)


def _lanes(flows: list[Row], cells: list[str]) -> list[int]:
    """For each flow, the innermost lane beside the bands that is free all along its way."""
    ends = [sorted((cells.index(flow["from_cell"]), cells.index(flow["to_cell"]))) for flow in flows]
    taken: set[tuple[int, int]] = set()
    lanes = [0] * len(flows)
    for index in sorted(range(len(flows)), key=lambda index: ends[index][1] - ends[index][0]):
        gaps = range(*ends[index])
        while any((lanes[index], gap) in taken for gap in gaps):
            lanes[index] += 1
        taken.update((lanes[index], gap) for gap in gaps)
    return lanes


def _between_cells(
    flows: list[Row], lanes: list[int], bands: dict[str, Box], most_trips: float
) -> Iterator[Markup]:
    ends = Counter(flow[end] for flow in flows for end in ("from_cell", "to_cell"))
    used: Counter[tuple[str, bool]] = Counter()

    def port(cell: str, other: str) -> float:
        """Flows to cells above leave from the top down, and the others from the bottom up."""
        band, upward = bands[cell], bands[other].y < bands[cell].y
        used[cell, upward] += 1
        depth = band.height / (ends[cell] + 1) * used[cell, upward]
        return band.y + (depth if upward else band.height - depth)

    labels = []
    for lane, flow in sorted(zip(lanes, flows, strict=True), key=lambda pair: pair[0]):
        origin, target = flow["from_cell"], flow["to_cell"]
        edge, start, end = bands[origin].x, port(origin, target), port(target, origin)
        x = edge - (lane + 1) * LANE
        yield shapes.bent_arrow(
            [(edge, start), (x, start), (x, end), (edge, end)],
            shapes.thickness(flow["trips"], most_trips),
            style="crossing" if shapes.crosses(flow) else "",
            tip=shapes.flow_tip(capital(cell_name(origin)), cell_name(target), flow["trips"]),
        )
        gap = max(bands[origin].y, bands[target].y) - BAND_GAP / 2
        labels.append(svg.upright_text(x - 11, gap, amount(flow["trips"]), "middle halo small"))
    yield from labels
