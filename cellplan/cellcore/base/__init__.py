"""Errors, text, periods, arrays, and what readers and writers share. Nothing here knows what a plant is."""
