"""An order is a chain of prefixes, so the best order is a shortest path. Prefixes are settled by rising length."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...problem.problem import Problem
from ...problem.rules import BEFORE, PREFIX_HIGH
from ...runtime.clock import Clock
from ...runtime.memory import available_bytes
from ...runtime.workers import Workers
from ..dual.relaxation import Multipliers
from ..dual.rows.rule_rows import ItemRows
from ..precedence import cheapest_allowed
from .buckets import Path, PrefixCosts, Steps, extend

_MOST_BYTES = 500_000_000
_SLICE = 80_000  # work between looks at the clock
_USUAL_ITEMS, _USUAL_ROWS = 50, 40  # the latter for each item; with more, a step counts for more work
_TINY_ITEMS, _TINY_SLICE = 12, 400  # with small arrays the kernel can run as Python


@dataclass
class Budget:
    """The work that searches may still do, in units of about 0.1 µs at 50 items."""

    work: float
    clock: Clock

    @property
    def spent(self) -> bool:
        return self.work < 0 or self.clock.expired


class Chains:
    """Searches the orders of a problem up to a limit on their value.

    Attributes
    ----------
    bound
        The dual bound on all orders, from which the search starts.
    optimum
        After a search: the least value of an order, or infinity if none is within the limit.
    """

    def __init__(
        self,
        problem: Problem,
        multipliers: Multipliers,
        workers: Workers,
        allowed: np.ndarray | None = None,
        item_rows: ItemRows | None = None,
    ) -> None:
        costs, tables = problem.costs, problem.rules.tables
        self.size, self.workers, self.margin = problem.size, workers, costs.grid.tolerance
        self.sequence = np.argsort((costs.before - costs.before.T).sum(axis=1), kind="stable")
        limits = tables.limits.copy()  # a prefix that holds too many for a later level is a dead end
        limits[::-1, :, PREFIX_HIGH] = np.minimum.accumulate(limits[::-1, :, PREFIX_HIGH])
        self.tables = tables._replace(member=tables.member[self.sequence], limits=limits)
        self.prefix_costs = _prefix_costs(
            problem,
            multipliers,
            item_rows or ItemRows.none(self.size),
            self.sequence,
            problem.rules.allowed if allowed is None else allowed,
        )
        self._unit = max(1, self.size / _USUAL_ITEMS, len(multipliers.triangles) / self.size / _USUAL_ROWS)
        self.all_tied = float(np.triu(costs.tie, 1).sum())
        self.bound, self.optimum = self.all_tied + self.prefix_costs.rest, np.inf
        self._most_bytes = min(_MOST_BYTES, available_bytes() / 4)  # merging steps takes several copies of them
        self._sets = np.zeros((0, -(-self.size // 64)), np.uint64)

    def search(self, limit: float, budget: Budget) -> bool:
        """Find the shortest paths within the limit. Return whether the budget and the memory sufficed."""
        layers = self.tables.can_end.size
        sets, cost = np.zeros((1, self._sets.shape[1]), np.uint64), np.full((1, layers), np.inf)
        cost[0, 0] = 0
        pending: dict[int, list[Steps]] = defaultdict(list)
        all_sets, links, self._bytes = [sets], [], 0
        while True:
            first, share = sum(map(len, all_sets[:-1])), -(-len(sets) // (8 * self.workers.count))
            work = partial(self._extend, sets, cost, max(share, 16), first, limit - self.all_tied, budget)
            for batches in self.workers.map(work, range(0, len(sets), max(share, 16))):
                if batches is None:
                    return False
                for steps in batches:
                    for length in np.unique(steps.link[:, 0]).tolist():
                        pending[length].append(Steps(*(array[steps.link[:, 0] == length] for array in steps)))
            self.optimum = np.inf
            if not pending:
                break
            length = min(pending)
            sets, cost, link = self._settle(pending.pop(length), first + len(sets))
            all_sets.append(sets)
            links.append(link)
            if length == self.size:
                self.optimum, self._final_cost = self.all_tied + float(cost.min()), cost[0]
                break
        self._sets, self._links = np.concatenate(all_sets), links
        return True

    def best_orders(self) -> Iterator[np.ndarray]:
        """Each optimal order once, and perhaps some that are worse by a few tolerances."""
        if self.optimum == np.inf:
            return
        links, layers = np.concatenate(self._links), self.tables.can_end.size
        ends = np.flatnonzero(self._final_cost <= self._final_cost.min() + self.margin)
        ends = ends[np.argsort(-self._final_cost[ends])]
        stack = [((len(self._sets) - 1) * layers + layer, np.zeros(self.size, np.int64)) for layer in ends.tolist()]
        targets = np.ascontiguousarray(links[:, 0])
        while stack:
            state, ranks = stack.pop()
            if state == 0:
                yield ranks[np.argsort(self.sequence)]
                continue
            inside = np.unpackbits(
                self._sets[state // layers].astype("<u8").view(np.uint8), count=self.size, bitorder="little"
            )
            sources = links[slice(*np.searchsorted(targets, [state, state + 1])), 1]
            stack += [(source, ranks - inside) for source in sources[::-1].tolist()]

    def _extend(
        self, sets: np.ndarray, cost: np.ndarray, count: int, first: int, limit: float, budget: Budget, at: int
    ) -> list[Steps] | None:
        """All steps from `count` of the sets, starting `at` one of them. The sets' indices begin with `first`.

        None if the budget or the memory ran out, as a partial list would prove a wrong bound.
        """
        sets, cost, path, batches = sets[at : at + count], cost[at : at + count], Path.start(self.size), []
        room = (int(_SLICE / self._unit) if self.size > _TINY_ITEMS else _TINY_SLICE) + 2 * cost.shape[1]
        found = Steps(np.empty((room, sets.shape[1]), np.uint64), np.empty((room, 4), np.int32), np.empty(room))
        while path.place[0] < len(sets):
            if budget.spent or self._bytes > self._most_bytes:
                return None
            filled, work = extend(self.prefix_costs, self.tables, path, sets, cost, limit, found)
            found.link[:filled, 2] += first + at
            batches.append(Steps(*(array[:filled].copy() for array in found)))
            budget.work -= work * self._unit
            self._bytes += sum(array.nbytes for array in batches[-1])
        return batches

    def _settle(self, batches: list[Steps], first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Merge the steps into one length. Return the sets, their costs by layer, and the best steps as state pairs."""
        steps, layers = Steps(*map(np.concatenate, zip(*batches, strict=True))), self.tables.can_end.size
        self._bytes -= sum(array.nbytes for array in steps)
        by_set = np.lexsort(steps.sets.T)
        sets, link, value = (array[by_set] for array in steps)
        new = np.concatenate([[True], (sets[1:] != sets[:-1]).any(axis=1)])
        state = (np.cumsum(new) - 1) * layers + link[:, 1]
        cost = np.full(int(new.sum()) * layers, np.inf)
        np.minimum.at(cost, state, value)
        best = np.flatnonzero(value <= cost[state] + self.margin)
        best = best[np.lexsort((value[best], state[best]))]
        links = np.stack(
            [first * layers + state[best], link[best, 2].astype(np.int64) * layers + link[best, 3]], axis=1
        )
        self._bytes += links.nbytes + sets[new].nbytes
        return sets[new], cost.reshape(-1, layers), links


def _prefix_costs(
    problem: Problem, multipliers: Multipliers, item_rows: ItemRows, sequence: np.ndarray, allowed: np.ndarray
) -> PrefixCosts:
    entries, size = np.ix_(sequence, sequence), problem.size
    before, tie, allowed = problem.costs.before[entries], problem.costs.tie[entries], allowed[entries]
    (r, s, t), weight = np.argsort(sequence)[multipliers.triangles].T, multipliers.triangle_weight
    owner, signed = np.concatenate([t, r, s]), np.concatenate([weight, weight, -weight])
    pair = np.stack([np.concatenate([r, s, r]), np.concatenate([s, t, t])], axis=1)
    reduced, constant = np.ascontiguousarray(tie - before.T), np.ascontiguousarray(before + before.T - 2 * tie)
    np.add.at(reduced, tuple(pair.T), signed)
    as_later, as_earlier, own_limit = (
        item_rows.as_later[entries],
        item_rows.as_earlier[entries],
        item_rows.limit[sequence],
    )
    reduced += as_later + as_earlier.T
    cheapest = cheapest_allowed(reduced, reduced + reduced.T, allowed)
    rest = float(np.triu(constant + cheapest, 1).sum() - weight.sum() - own_limit.sum())
    by_owner = np.argsort(owner, kind="stable")
    rows = np.searchsorted(owner[by_owner], np.arange(size + 1)), pair[by_owner].astype(np.uint32), signed[by_owner]
    ahead = np.where(allowed & BEFORE, before - tie, np.inf)
    return PrefixCosts(
        ahead, allowed, reduced, constant, rest, *rows, as_later, as_earlier, own_limit, *problem.rules.bucket_range
    )
