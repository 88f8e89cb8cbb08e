"""A plant too large to draw machine by machine: its cells in a ring, with the main flows between them."""

import math

from cellplan.cellcore.base.text import counted
from cellplan.cellreport.charts import shapes, svg
from cellplan.cellreport.charts.shapes import Box
from cellplan.cellreport.palette import Colours
from cellplan.cellreport.period import Period
from cellplan.cellreport.words import capital, cell_name

MOST_FLOWS = 20
SMALLEST_RADIUS, LARGEST_RADIUS, NODE = 150, 380, 22


def ring_drawing(period: Period, colours: Colours) -> svg.Drawing:
    cells = list(period.lines)
    radius = min(max(len(cells) * NODE * 2.4 / math.tau, SMALLEST_RADIUS), LARGEST_RADIUS)
    node = min(NODE, 0.7 * radius * math.tau / len(cells))
    changed = {cell: sum(bool(copy["change"]) for copy in line) for cell, line in period.lines.items()}
    label_width = svg.widest(cells, 110)
    middle = radius + node + label_width + 14

    boxes, marks = {}, []
    for index, cell in enumerate(cells):
        angle = math.tau * index / len(cells) - math.pi / 2
        across, down = math.cos(angle), math.sin(angle)
        x, y = middle + radius * across, middle + radius * down
        box = boxes[cell] = Box(x - node / 2, y - node / 2, node, node)
        tip = f"{capital(cell_name(cell))}: {counted(len(period.lines[cell]), 'machine')}"
        tip += f", {changed[cell]} of them new to it" if changed[cell] else ""
        marks.append(svg.rect(*box, f"solid {colours[cell].name}{' changed' * bool(changed[cell])}", tip))
        label = svg.fitted(cell, label_width)
        reach = node * 0.7 + 8 + abs(across) * svg.text_width(label) / 2
        marks.append(svg.text(x + reach * across, y + reach * down, label, "middle"))

    flows = period.cell_flows(MOST_FLOWS)
    most_trips = flows[0]["trips"] if flows else 0
    for flow in reversed(flows):
        origin, target = boxes[flow["from_cell"]], boxes[flow["to_cell"]]
        (x1, y1), (x2, y2) = origin.centre, target.centre
        # Pulled towards the middle, and a little aside so that the way back does not hide it.
        bends = [
            (middle + (x - middle) * 0.55 + (y2 - y1) * 0.06, middle + (y - middle) * 0.55 - (x2 - x1) * 0.06)
            for x, y in (origin.centre, target.centre)
        ]
        arrow = shapes.curved_arrow(
            origin.edge_towards(bends[0]),
            (bends[0], bends[1]),
            target.inset(-2).edge_towards(bends[1]),
            0.7 * shapes.thickness(flow["trips"], most_trips),
            style=f"from-cell {colours[flow['from_cell']].name}",
            tip=shapes.flow_tip(
                capital(cell_name(flow["from_cell"])), cell_name(flow["to_cell"]), flow["trips"]
            ),
        )
        marks.append(arrow)
    caption = "Each square is a cell, outlined if a machine joins it in this period; its machines are listed "
    caption += (
        "with the load below. Arrows are trips between cells, in the colour of the cell that they leave. "
    )
    caption += shapes.flow_caption(len(flows), len(period.between_cells), most_trips) if flows else ""
    return svg.Drawing(svg.canvas(2 * middle, 2 * middle, "The flows between the cells", marks), caption)
