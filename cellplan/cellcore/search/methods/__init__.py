"""The papers' search methods, each written once against a protocol that a model implements.

A method steers in Python, and its model evaluates in compiled code. No kernel is passed to another, as
Numba cannot cache a kernel that takes one. Every method minimises.
"""

from importlib import import_module

from cellplan.cellcore.search.methods.cell_count import Method

GROUPING_METHOD_NAMES = ("annealing", "tabu", "waterflow")
"""Each is a module here with a `METHOD`. Every model that is a `Grouping` takes these."""
GROUPING_METHODS: dict[str, Method] = {
    name: import_module(f"{__name__}.{name}").METHOD for name in GROUPING_METHOD_NAMES
}
