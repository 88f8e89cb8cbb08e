"""The settings and input tables, their checks and defaults, and the one `Plant` that is built from them."""
