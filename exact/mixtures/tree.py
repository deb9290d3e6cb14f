"""Branch and bound on a mixture's weights and its pairs' joint states. The node of the least bound comes first."""

import heapq
import itertools
import math
from weakref import WeakValueDictionary

import numpy as np

from ...runtime.memory import require_memory
from ...runtime.workers import Workers
from .bounds import MixtureBounds
from .nodes import Expander, Expansion, MixtureNode
from .regions import Region

MOST_ORDERS = 4  # a triple has 13 joint states for each further order
_MOST_ITEMS = 2000
_BATCH, _BATCH_OF_LARGE = 8, 2  # nodes that threads share; fixed, so that results do not depend on the threads
_LARGE = 1_000_000  # messages
_KEPT_MESSAGES = 50_000_000  # in all open nodes together; further nodes start from an ancestor's
_BYTES_PER_MESSAGE, _BYTES_PER_COST, _BYTES_TO_GROW = 20, 40, 10_000_000


class MixtureTree:
    """Reports to the bounds after each `step`."""

    def __init__(self, bounds: MixtureBounds, workers: Workers) -> None:
        self.bounds, self.workers = bounds, workers
        self.work = 0.0
        self._expander = expander = Expander(bounds.margins, bounds.orders)
        messages, costs = expander.message_count * expander.has_triples, expander.margins.size * len(expander.signs)
        self._batch = _BATCH if max(messages, costs) < _LARGE else _BATCH_OF_LARGE
        self._bytes = self._batch * (_BYTES_PER_MESSAGE * messages + _BYTES_PER_COST * costs) + _BYTES_TO_GROW
        self._numbers = itertools.count()
        self._open: list[tuple[float, int, MixtureNode]] = []
        self._kept: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()
        self._least_end = math.inf  # of the nodes that can neither be split nor dropped
        self._push(MixtureNode(0.0, Region.whole(bounds.orders)))

    @staticmethod
    def suits(bounds: MixtureBounds) -> bool:
        return bounds.orders <= MOST_ORDERS and len(bounds.names) <= _MOST_ITEMS

    @property
    def can_rise(self) -> bool:
        """Whether further steps can raise the bound."""
        return bool(self._open) and self._open[0][0] < min(self._least_end, self.bounds.goal)

    def step(self) -> None:
        require_memory(self._bytes, "the tree")
        bounds, expander, goal = self.bounds, self._expander, self.bounds.goal
        batch: list[MixtureNode] = []
        while self.can_rise and len(batch) < self._batch:
            batch.append(heapq.heappop(self._open)[2])
        keeps = (len(self._kept) + len(batch)) * expander.message_count <= _KEPT_MESSAGES
        expansions = self.workers.map(lambda node: expander.expand(node, goal, keeps, bounds.clock), batch)
        for node, expansion in zip(batch, expansions, strict=True):
            self._take(node, expansion)
        bounds.raise_to(min(self._open[0][0] if self._open else math.inf, self._least_end, bounds.goal))

    def _take(self, node: MixtureNode, expansion: Expansion) -> None:
        self.work += expansion.work
        if expansion.orders is not None:
            self.bounds.offer(expansion.orders, node.region.centre)
        if expansion.end is not None:
            for_all_weights = 0.0 if expansion.orders is None else self.bounds.refit(expansion.orders)
            self._least_end = min(self._least_end, max(expansion.end.bound, for_all_weights))
        for child in expansion.children:
            self._push(child)

    def _push(self, node: MixtureNode) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._numbers), node))
        if node.messages is not None:
            self._kept[id(node.messages)] = node.messages
