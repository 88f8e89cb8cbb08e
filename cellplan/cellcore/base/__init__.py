"""Errors, text, period labels and array helpers. Nothing here knows what a plant is."""
