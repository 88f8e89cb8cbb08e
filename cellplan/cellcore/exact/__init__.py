"""The exact method: prove that a plan is optimal, or find a better one, or bound how far off it can be.

Each model has a module in `provers`. They load OR-Tools, which is optional, so they are imported late.
"""

from collections.abc import Iterable
from importlib import import_module
from importlib.util import find_spec

from cellplan.cellcore.errors import Fault
from cellplan.cellcore.exact.proof import Prover, is_tight
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.model import Solution
from cellplan.cellcore.plan import Placement
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget


def check_provable(plant: Plant) -> Iterable[Fault]:
    """Why the exact method cannot take this plant."""
    model = plant.settings.model
    if find_spec("ortools") is None:
        return [Fault('the exact method needs OR-Tools: pip install "cellplan[exact]"')]
    if find_spec(f"{__name__}.provers.{model}") is None:
        return [Fault(f"the {model} model has no exact method. Use the method auto.")]
    return [
        Fault(f"the exact method cannot model {term}, so it can prove nothing here. Use the method auto.")
        for term in _prover(plant).inexact_terms(plant)
    ]


def prove(plant: Plant, start: Solution, budget: Budget, baseline: Placement | None) -> Solution:
    """`start`, unless a better plan turns up, with a bound that no plan can pass.

    In a replan, which has a `baseline`, the machines stay as in `start` for the frozen periods.
    """
    frozen = 0 if baseline is None else min(plant.settings.replan.frozen_periods, len(plant.periods))
    model = model_named(plant.settings.model)
    budget.progress("Proving")
    objective = model.objective(plant, start.plan)
    proof = _prover(plant).prove(plant, start.plan, objective, frozen, budget)
    best = start
    # Rounding always favours the solver, so its plan may lie a hair outside a rule: check before taking it.
    if proof.plan is not None and not model.broken_rules(plant, proof.plan):
        rival = model.objective(plant, proof.plan)
        if rival > objective if model.maximises else rival < objective:
            best, objective = Solution(proof.plan, figures=proof.figures), rival
    optimal = is_tight(proof.bound, objective, model.maximises)
    return Solution(best.plan, objective if optimal else proof.bound, optimal, best.figures)


def _prover(plant: Plant) -> Prover:
    prover: Prover = import_module(f"{__name__}.provers.{plant.settings.model}").PROVER
    return prover
