"""The papers' search methods, each written once against a protocol that a model implements.

A method steers in Python, and its model evaluates in compiled code. No kernel is passed to another, as
Numba cannot cache a kernel that takes one. Every method minimises.

The protocols are `Grouping` for Chang's three methods, `Partitioning` for electromagnetism and `Breeding` for
the genetic algorithm. A new method for `Grouping` is a callable `(grouping, start, rng, budget) ->
Candidate`. An entry in `GROUPING_METHODS` gives it to the efficacy and routing models.
"""

from cellplan.cellcore.search.methods.annealing import Annealing
from cellplan.cellcore.search.methods.cell_count import Method
from cellplan.cellcore.search.methods.tabu import Tabu
from cellplan.cellcore.search.methods.waterflow import WaterFlow

GROUPING_METHODS: dict[str, Method] = {"annealing": Annealing(), "tabu": Tabu(), "waterflow": WaterFlow()}
