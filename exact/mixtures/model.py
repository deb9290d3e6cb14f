"""The mixture problem as a MIP, with the product of each weight and each pair's variable made linear."""

from contextlib import suppress
from itertools import combinations, permutations, product

import numpy as np
import pyomo.environ as pyo

from ...problem.mixtures import Mixture
from ...runtime.clock import Clock
from ..mip.builder import ModelBuilder, OutOfTime, require_room
from ..mip.solvers.embedded import Embedded
from .bounds import SLACK, MixtureBounds

_MAGNIFICATION = 100


class MixtureDraft(ModelBuilder):
    """`x[k, r, s]` is 1 if order k has r before or tied with s, and `y[k, r, s]` is that times its weight `w[k]`."""

    def __init__(self, margins: np.ndarray, orders: int, clock: Clock) -> None:
        super().__init__(clock, _MAGNIFICATION, SLACK / 2)
        self.margins, self.orders, self.items = margins, range(orders), range(len(margins))
        require_room(orders * len(margins) ** 2 * (len(margins) + 4))
        model, pairs = self.model, list(combinations(self.items, 2))
        indices = [(k, r, s) for k in self.orders for r, s in permutations(self.items, 2)]
        w = model.w = pyo.Var(self.orders, bounds=lambda _, k: (0, 1 / (k + 1)))
        x = model.x = pyo.Var(indices, domain=pyo.Binary)
        y = model.y = pyo.Var(indices, domain=pyo.NonNegativeReals)
        d = model.d = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        model.objective = pyo.Objective(expr=pyo.quicksum(d.values()))
        self.add("weights", [pyo.quicksum(w.values()) == 1])
        self.add("heaviest_first", (w[k - 1] >= w[k] for k in self.orders[1:]))
        self.add("comparability", (x[k, r, s] + x[k, s, r] >= 1 for k, r, s in indices if r < s))
        triples = product(self.orders, permutations(self.items, 3))
        self.add("transitivity", (x[k, r, s] + x[k, s, t] <= 1 + x[k, r, t] for k, (r, s, t) in triples))
        self.add("product_below_weight", (y[k, r, s] <= w[k] for k, r, s in indices))
        self.add("product_below_x", (y[k, r, s] <= w[k].ub * x[k, r, s] for k, r, s in indices))
        self.add("product_above", (y[k, r, s] >= w[k] - w[k].ub * (1 - x[k, r, s]) for k, r, s in indices))
        self.add("weighted_comparability", (y[k, r, s] + y[k, s, r] >= w[k] for k, r, s in indices if r < s))
        for r, s in pairs:
            misfit = float(margins[r, s]) - pyo.quicksum(y[k, r, s] - y[k, s, r] for k in self.orders)
            self.add("deviation", [d[r, s] >= misfit, d[r, s] >= -misfit])

    def set_start(self, mixture: Mixture) -> None:
        """Give every variable its value in a mixture."""
        model, (orders, weights) = self.model, mixture.padded(len(self.orders))
        for k in self.orders:
            model.w[k].set_value(float(weights[k]), skip_validation=True)
        for k, r, s in self.in_time(model.x):
            model.x[k, r, s].set_value(int(orders[k, r] <= orders[k, s]))
            model.y[k, r, s].set_value(float(weights[k] * (orders[k, r] <= orders[k, s])))
        for r, s in self.in_time(model.d):
            model.d[r, s].set_value(float(abs(self.margins[r, s] - weights @ np.sign(orders[:, s] - orders[:, r]))))

    def solution(self) -> tuple[np.ndarray, np.ndarray]:
        """The variables' orders, as ranks, and their weights."""
        ranks = np.zeros((len(self.orders), len(self.items)))
        for (k, _, s), variable in self.model.x.items():
            ranks[k, s] += round(variable.value)
        return ranks, np.array([variable.value for variable in self.model.w.values()])


def solve_mip(bounds: MixtureBounds, threads: int, seed: int) -> None:
    """Work from the incumbent as the MIP start, until the gap closes or the clock expires."""

    def report(bound: float, solved: bool) -> None:
        if solved:
            orders, weights = builder.solution()
            bounds.offer(orders, weights)
            bounds.refit(orders)  # the solver's weights are exact only to its tolerance
        bounds.raise_to(bound)

    with suppress(OutOfTime):
        builder = MixtureDraft(bounds.margins, bounds.orders, bounds.clock)
        builder.set_start(bounds.best)
        outcome = Embedded(builder, threads, seed).run(False, True, report)
        report(outcome.bound, outcome.solved)
