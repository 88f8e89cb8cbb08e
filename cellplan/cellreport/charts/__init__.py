"""The report's drawings, as SVG. Each aggregates what would be too much to read."""
