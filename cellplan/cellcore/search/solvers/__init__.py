"""Wrappers around SciPy's HiGHS, its assignment solver and OR-Tools' CP-SAT."""
