"""Random numbers for kernels: SplitMix64 (Steele, Lea & Flood 2014).

Each search owns its generator, so a result never depends on which thread ran it.
"""

import numpy as np
from numpy.typing import NDArray

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.search.compiled import inlined
from cellplan.cellcore.search.threads import unshared_zeros

Rng = NDArray[np.uint64]


def new_rng(*seeds: int) -> Rng:
    """Return an independent generator for each tuple of seeds."""
    rng = unshared_zeros(1, np.uint64)
    rng[:] = np.random.SeedSequence([len(seeds), *seeds]).generate_state(1, np.uint64)
    return rng


def drawn_rng(source: np.random.Generator) -> Rng:
    """Return a generator for kernels, seeded from one of NumPy's."""
    return new_rng(int(source.integers(2**62)))


@inlined
def uniform(rng: Rng) -> float:
    """Draw a number in [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inlined
def randint(rng: Rng, limit: int) -> int:
    """Draw a whole number in [0, limit)."""
    return int(uniform(rng) * limit)


def systematic_sample(weights: Floats, count: int, offset: float) -> Ints:
    """Pick by weight, with one spin of a wheel that has evenly spaced pointers (Baker 1987)."""
    totals = np.cumsum(weights)
    return np.asarray(np.searchsorted(totals[:-1], (offset + np.arange(count)) / count * totals[-1], "right"))
