"""Prove a constrained optimum by searching all orders below a rising limit."""

import math

from obop.exact.bounds import Bounds
from obop.exact.dual.relaxation import Multipliers
from obop.exact.dual.workers import Workers
from obop.exact.prefixes.candidates import Allowance, PrefixBound
from obop.exact.prefixes.chains import Chains
from obop.problem.clock import Clock
from obop.problem.problem import Problem

MAX_ITEMS = 400
_MOST_BYTES = 800_000_000
_STAGES = (0.3, 0.55, 0.78, 1.0)  # shares of the gap; the work grows so fast that the early ones cost little


class PrefixSearch:
    """Searches within an allowance of `steps`, each of which takes well under a microsecond."""

    def __init__(self, problem: Problem, multipliers: Multipliers, workers: Workers, steps: float, clock: Clock) -> None:
        self.problem, self.workers = problem, workers
        self.prefix_bound = PrefixBound(problem, multipliers)
        self.allowance = Allowance(steps, 0, clock)

    def chains(self, limit: float) -> Chains | None:
        """All orders of value at most `limit`, or None if they are too many for the allowance."""
        tables, allowance, size = self.problem.rules.tables, self.allowance, self.problem.size
        allowance.sets = _MOST_BYTES // (8 * tables.can_end.size + 2 * tables.member.shape[1] + size // 2 + 48)
        candidates = self.workers.map(
            lambda length: self.prefix_bound.candidates(length, limit, allowance), range(1, size), size > 20
        )
        if allowance.spent:
            return None
        chains = Chains(self.problem, candidates, limit)
        return chains if chains.search(allowance) else None

    def close(self, bounds: Bounds) -> None:
        """Raise the bound until the gap closes, or the next limit looks out of reach."""
        costs, base, margin = self.problem.costs, self.prefix_bound.bound, self.problem.costs.tolerance / 4
        room, stage, earlier_work = costs.scale / 2, 0, math.inf
        while not bounds.finished:
            if bounds.best is None:
                room *= 1.5 if self.problem.size > 12 else 8
                limit = base + room
            else:
                limit = base + (bounds.goal + 2 * margin - base) * _STAGES[stage if self.problem.size > 12 else -1]
                stage += 1
            steps = self.allowance.steps
            if (chains := self.chains(limit)) is None:
                return
            if chains.optimum <= limit:
                bounds.offer(next(chains.orders(chains.optimum + margin)))
            exhausted = chains.optimum == math.inf and limit > costs.ceiling + margin
            bounds.raise_to(math.inf if exhausted else min(chains.optimum, limit) - margin)
            work = steps - self.allowance.steps
            if stage == len(_STAGES) or work * min(work / earlier_work, 10) > 2 * self.allowance.steps:
                return
            earlier_work = max(work, 1)
