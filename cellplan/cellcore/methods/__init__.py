"""The papers' search methods, each written once against a protocol that a model implements.

A method steers in Python, and its model evaluates in compiled code. No kernel is passed to another, as
Numba cannot cache a kernel that takes one. Every method minimises.
"""

from cellplan.cellcore.methods.annealing import Annealing
from cellplan.cellcore.methods.cell_count import Method
from cellplan.cellcore.methods.tabu import Tabu
from cellplan.cellcore.methods.waterflow import WaterFlow

GROUPING_METHODS: dict[str, Method] = {
    "annealing": Annealing(),
    "tabu": Tabu(),
    "waterflow": WaterFlow(),
}
"""Every model that is a `Grouping` takes these."""
