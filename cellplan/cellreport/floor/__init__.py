"""A plan's floor: what stands on it, the order of its moves, and its drawings as SVG and DXF."""
