from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.stopping.budget import Budget


def run_at(temperature, iterations, run_epoch, annealer):
    anneal(run_epoch, annealer, Cooling(temperature, temperature, iterations), Budget.of(1000))
