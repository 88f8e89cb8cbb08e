"""The models. Each is a module or package here with a `MODEL`, named in `MODEL_NAMES`."""

from importlib import import_module
from typing import TYPE_CHECKING

from cellplan.cellcore.base.errors import Fault, InputError, did_you_mean
from cellplan.cellcore.base.text import listed

if TYPE_CHECKING:  # `cellplan --help` lists the names, and must not wait for Numba
    from cellplan.cellcore.models.model import Model

MODEL_NAMES = ("integrated", "efficacy", "routing", "stable", "balanced", "fuzzy", "layout")


def model_named(name: str) -> "Model":
    """Imports only that model, as each brings its own kernels."""
    if name not in MODEL_NAMES:
        choices = did_you_mean(name, MODEL_NAMES) or f" The models are {listed(MODEL_NAMES, most=20)}."
        raise InputError([Fault(f"there is no model '{name}'.{choices}")])
    model: Model = import_module(f"{__name__}.{name}.model").MODEL
    return model
