"""Sharing out the parts that suit several families, so that the cells make equal quantities."""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from cellplan.cellcore.base.arrays import ROUNDING_SLACK, Bools, Floats, Ints, total_by
from cellplan.cellcore.search.compiled import allocating_kernel, subroutine
from cellplan.cellcore.search.solvers.linear import minimise
from cellplan.cellcore.search.stopping.budget import Budget

BRANCHING_OPERATIONS = 20_000_000
"""Nodes times families. It is enough to try every way of sharing 22 parts between two families."""
SOLVER_NODES = 500


def candidates(membership: Floats, band: float) -> Bools:
    """[part, family]: its first family, and any that divides its membership with that one within the band."""
    share = 0.5 - band / 2 - ROUNDING_SLACK
    least = membership.max(axis=1, keepdims=True) * share / (1 - share)
    return np.asarray((membership >= least) & (membership > 0))


def balance(quantity: Floats, allowed: Bools, budget: Budget) -> Ints:
    """Each part's family, for the least gap between the largest family's quantity and the smallest's."""
    family, families = allowed.argmax(axis=1), allowed.shape[1]
    free = (np.count_nonzero(allowed, axis=1) > 1) & (quantity > 0)
    if not free.any():
        return np.asarray(family)
    base = total_by(family[~free], quantity[~free], families)
    border = np.flatnonzero(free)[np.argsort(-quantity[free], kind="stable")]
    sizes, allowed = quantity[border], allowed[border]
    remaining = np.zeros((len(border) + 1, families))
    nodes = len(border)
    if not budget.expired():  # the first descent alone needs no bounds
        np.multiply(allowed, sizes[:, None], out=remaining[:-1])
        np.cumsum(remaining[::-1], axis=0, out=remaining[::-1])
        nodes += BRANCHING_OPERATIONS // families
    least_gap = _least_gap(quantity, families)
    family[border], proved = _branch(base.copy(), sizes, allowed, remaining, least_gap, nodes)
    other = None if proved or budget.expired() else _by_solver(base, sizes, allowed, budget)
    if other is not None:
        family[border] = min(
            family[border], other, key=lambda own: np.ptp(base + total_by(own, sizes, families))
        )
    return np.asarray(family)


def _least_gap(quantity: Floats, families: int) -> float:
    """Whole lots that do not divide evenly leave a gap of one lot."""
    if np.any(quantity % 1):
        return 0.0
    lot = np.gcd.reduce(quantity.astype(np.int64))
    return float(lot if quantity.sum() // lot % families else 0)


@allocating_kernel
def _branch(
    load: Floats, sizes: Floats, allowed: Bools, remaining: Floats, least_gap: float, nodes: int
) -> tuple[Ints, bool]:
    """Depth first, the largest part first, to the emptiest family first. Also says whether it finished."""
    parts, mean = len(sizes), (load.sum() + sizes.sum()) / len(load)
    path, best, gap, depth = np.full(parts, -1), np.full(parts, -1), np.inf, 0
    least_gap = max(least_gap, _gap_bound(load, remaining[0], mean))
    while depth >= 0 and gap > least_gap + ROUNDING_SLACK:
        if path[depth] >= 0:
            load[path[depth]] -= sizes[depth]
        path[depth] = _next_family(load, allowed[depth], path[depth])
        if path[depth] < 0:
            depth -= 1
            continue
        load[path[depth]] += sizes[depth]
        nodes -= 1
        if nodes < 0:
            return best, False
        bound = _gap_bound(load, remaining[depth + 1], mean)
        if bound < gap - ROUNDING_SLACK:
            if depth + 1 < parts:
                depth += 1
            else:
                best, gap = path.copy(), bound
    return best, True


@subroutine
def _next_family(load: Floats, allowed: Bools, after: int) -> int:
    """Return the family that follows `after` in order of load and then of number, or -1."""
    chosen = -1
    for family in range(len(load)):
        later = after < 0 or load[family] > load[after] or (load[family] == load[after] and family > after)
        if allowed[family] and later and (chosen < 0 or load[family] < load[chosen]):
            chosen = family
    return chosen


@subroutine
def _gap_bound(load: Floats, remaining: Floats, mean: float) -> float:
    """`remaining` is all that each family may still get."""
    highest = lowest = mean
    for family in range(len(load)):
        highest, lowest = max(highest, load[family]), min(lowest, load[family] + remaining[family])
    return highest - lowest


def _by_solver(base: Floats, sizes: Floats, allowed: Bools, budget: Budget) -> Ints | None:
    """A variable for each allowed pair of part and family, then the highest load and the lowest."""
    (part, family), families = np.nonzero(allowed), len(base)
    pairs, scale = np.arange(len(part)), sizes.max()
    loads = sparse.csr_array((sizes[part] / scale, (family, pairs)), shape=(families, len(pairs)))
    highest, lowest = (
        sparse.hstack([loads, sparse.csr_array(np.tile(ends, (families, 1)))]) for ends in -np.eye(2)
    )
    once = sparse.csr_array((np.ones(len(pairs)), (part, pairs)), shape=(len(sizes), len(pairs) + 2))
    constraints = [
        LinearConstraint(once, 1, 1),
        LinearConstraint(highest, ub=-base / scale),
        LinearConstraint(lowest, lb=-base / scale),
    ]
    costs = np.append(np.zeros(len(pairs)), [1, -1])
    _, values = minimise(costs, constraints, whole=costs == 0, budget=budget, nodes=SOLVER_NODES)
    return None if values is None else family[values[:-2] > 0.5]
