"""The fuzzy model (Padayachee & Bright 2016)."""
