"""The shop floor: its geometry and rules, and the search that the layout and integrated models share."""
