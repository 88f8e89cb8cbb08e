"""What the published models share: the cell rules as a search sees them, and planning period by period."""
