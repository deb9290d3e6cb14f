"""The nodes of a branching tree, and the queue of those that are open.

Each node without children is *open*, *taken* or *closed*. It is taken while it is being solved, here or by a worker,
and its old bound still counts. So a search can end at any moment without losing a part of the tree.
"""

import heapq
import itertools
import math
import threading
from collections import Counter
from dataclasses import dataclass

from .leaves import Leaf, Limits, Outline
from .relaxation import Multipliers
from .splits import Split

_MOST_ROWS_WITH_GAP = 1_000_000  # rows in a certificate with a gap
_NOTHING = Leaf(-math.inf, Multipliers())  # what a node keeps once it is split, as a proof needs only the leaves


@dataclass(eq=False, slots=True)
class Node:
    """The set of orders that meet some `limits`.

    Attributes
    ----------
    origin
        The parent's split, and which of its cases this is.
    is_recorded
        Whether outlines reach it.
    split, children
        How it branches, and the nodes of the two cases, if those are recorded.
    """

    leaf: Leaf
    limits: Limits = ()
    origin: tuple[Split, int] | None = None
    is_recorded: bool = True
    split: Split | None = None
    children: tuple[Node, ...] = ()

    @property
    def bound(self) -> float:
        return self.leaf.bound

    def outline(self) -> Outline:
        """List the recorded tree below this node."""
        entries: list[Split | Leaf] = []
        waiting = [self]
        while waiting:
            node = waiting.pop()
            entries.append(node.split or node.leaf)
            waiting += reversed(node.children)
        return tuple(entries)


class Branches:
    """The nodes below some `stems`, which start as taken. A whole tree has one stem, and a worker's share has several.

    Attributes
    ----------
    bytes, rows
        The memory and the rows of the recorded leaves.
    top
        The tree as it was when it outgrew a certificate with a gap. It is empty until then.
    most_open_bytes
        The memory of the open nodes beyond which the search goes depth first, instead of lowest bound first.
    most_recorded_rows
        Beyond so many rows, new nodes are solved but not recorded.
    """

    def __init__(self, stems: list[Node]) -> None:
        self.stems = stems
        self.bytes = 0
        self.rows = 0
        self.top: Outline = ()
        self.most_open_bytes = math.inf
        self.most_recorded_rows = math.inf
        self._is_recording = True
        self._serial = itertools.count()  # breaks ties between equal bounds in the heap
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []  # the open nodes of a depth-first search
        self._taken = dict.fromkeys(stems)  # a set that keeps its sequence
        self._open_bytes = 0
        self._lowest_closed = math.inf
        self._holders: Counter[Leaf] = Counter()  # how many recorded nodes hold each leaf
        self._reshaping = threading.RLock()  # so that another thread's outline never sees half a split
        for stem in stems:
            self._count(stem, 1)

    @property
    def lowest(self) -> float:
        """The least bound of all leaves."""
        unfinished = [*self._taken, *self._stack, *(node for _, _, node in self._heap[:1])]
        return min([self._lowest_closed, *(node.bound for node in unfinished)])

    @property
    def open_count(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def is_finished(self) -> bool:
        """Whether all leaves are closed."""
        return not (self.open_count or self._taken)

    def outline(self) -> Outline:
        """List the recorded nodes of a whole tree. Any thread may call this."""
        (stem,) = self.stems
        with self._reshaping:
            return stem.outline()

    def take_stock(self) -> None:
        """Act on the size that the tree has reached. This belongs between two batches, when it is at rest."""
        self._is_recording = self.rows < self.most_recorded_rows
        if not self.top and self.rows >= _MOST_ROWS_WITH_GAP and len(self.stems) == 1:
            self.top = self.outline()

    def take(self) -> Node:
        """Take the open node whose turn it is."""
        node = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
        self._taken[node] = None
        self._open_bytes -= node.leaf.bytes
        return node

    def reopen(self, node: Node) -> None:
        """Put a taken node among the open ones."""
        self._open_bytes += node.leaf.bytes
        if self._stack or self._open_bytes > self.most_open_bytes:
            self._stack.append(node)
        else:
            heapq.heappush(self._heap, (node.bound, next(self._serial), node))
        del self._taken[node]

    def reopen_all(self) -> None:
        """Open the nodes that were taken and never came back."""
        for node in list(self._taken):
            self.reopen(node)

    def close(self, node: Node) -> None:
        """Finish a taken node. Its bound goes on counting."""
        self._lowest_closed = min(self._lowest_closed, node.bound)
        del self._taken[node]

    def update(self, node: Node, leaf: Leaf) -> None:
        """Give a taken node another leaf."""
        self._count(node, -1)
        node.leaf = leaf
        self._count(node, 1)

    def split(self, node: Node, split: Split, leaf: Leaf) -> tuple[Node, ...]:
        """Put the two cases of a split in the place of a taken node, and return them. They start from `leaf`."""
        is_recorded = node.is_recorded and self._is_recording
        children = tuple(
            Node(leaf, (*node.limits, case), (split, index), is_recorded) for index, case in enumerate(split.cases)
        )
        self._taken |= dict.fromkeys(children)
        del self._taken[node]
        if is_recorded:
            for child in children:
                self._count(child, 1)
            self._count(node, -1)
            with self._reshaping:
                node.split = split
                node.children = children
                node.leaf = _NOTHING
        return children

    def graft(self, node: Node, outline: Outline) -> list[Node]:
        """Grow a tree in the place of a taken node, and return its leaves' nodes, which are taken in turn."""
        waiting = [node]
        ends = []
        with self._reshaping:
            for entry in outline:
                node = waiting.pop()
                if isinstance(entry, Split):
                    waiting += reversed(self.split(node, entry, node.leaf))
                else:
                    self.update(node, entry)
                    ends.append(node)
        return ends + waiting  # an empty outline leaves the node as it is

    def _count(self, node: Node, change: int) -> None:
        """Note that a node begins or ceases to hold its leaf. A shared leaf takes its memory only once."""
        if not node.is_recorded:
            return
        leaf = node.leaf
        before = self._holders.pop(leaf, 0)
        if before + change:
            self._holders[leaf] = before + change
        if not (before and before + change):
            self.bytes += change * leaf.bytes
            self.rows += change * leaf.multipliers.rows
