"""Derive that an order with at least k buckets has few ties.

Each bucket has one leader, so at most n − k items follow another. The derivations count tied pairs by those items.
"""

from collections import defaultdict
from functools import cache

from .derivation import Derivation
from .model import Fact, Terms


class FewTies:
    """The rows on the ties of one item, of all items, and of a forest. A tied pair has x_rs + x_sr = 2."""

    def __init__(self, derivation: Derivation) -> None:
        self._derivation = derivation
        self._model = model = derivation.model
        self._items = range(model.size)
        self._followers = model.size - model.requirements.fewest
        self.most_of_one_item = model.size - 1 + self._followers
        self.of_one_item = cache(self._of_one_item)
        self._of_an_edge = cache(self._derive_edge)

    def _of_one_item(self, r: int) -> Fact:
        """Among the items that are tied with r, at most one is a leader, and then r is not."""
        fact = self._model.fact
        uses = [(fact(("joins", s, r, s)), 1) for s in self._items if s != r]
        uses += [(fact(("led", r)), 1), (fact(("leaders",)), 1)]
        return self._derivation.conclude("star", self._pairs_of(r), self.most_of_one_item, uses)

    def in_all(self, terms: Terms, limit: int) -> Fact:
        """A follower is tied with at most n − k items, and all leaders together with at most as many."""
        fact = self._model.fact
        uses = [(self._as_leader_or_follower(r), 1) for r in self._items]
        uses += [(fact(("led", r)), 1) for r in self._items]
        uses.append((fact(("leaders",)), self._followers + 1))
        return self._derivation.conclude("ties", terms, limit, uses, divisor=2)

    def in_a_forest(self, edges: list[list[int]], terms: Terms, limit: int) -> Fact:
        """Charge each tied edge to its end that is further from their leader. No item is charged twice."""
        fact = self._model.fact
        uses = [(self._of_an_edge(*edge), 1) for edge in _with_smaller_sides(edges, self._model.size)]
        uses += [(fact(("led", r)), 1) for r in self._items]
        uses.append((fact(("leaders",)), 1))
        return self._derivation.conclude("forest", terms, limit, uses)

    def _pairs_of(self, r: int) -> Terms:
        x = self._model.x
        return {variable: 1 for s in self._items if s != r for variable in (x(r, s), x(s, r))}

    def _as_leader_or_follower(self, r: int) -> Fact:
        """If r leads, its ties are at most its followers. If not, they are at most n − k."""
        model = self._model
        derivation = self._derivation
        others = [s for s in self._items if s != r]
        terms = self._pairs_of(r) | {model.leader(s, r): -1 for s in others}
        if self._followers:
            terms[model.leader(r, r)] = self._followers
        follows, leads = cases = derivation.cases({model.leader(r, r): 1}, 0)
        as_follower = [(self.of_one_item(r), 1), (follows, self._followers)]
        as_leader = [(model.fact(("joins", r, s, r)), 1) for s in others] + [(leads, len(others) - self._followers)]
        first = derivation.conclude("degree", terms, self.most_of_one_item, as_follower)
        second = derivation.conclude("degree", terms, self.most_of_one_item, as_leader)
        return derivation.join("degree", cases, first, second)

    def _derive_edge(self, r: int, s: int, side: frozenset[int]) -> Fact:
        """If r and s are tied, then s has a leader on r's `side` of their edge, or r has one on the other."""
        model = self._model
        derivation = self._derivation
        pair = {model.x(r, s): 1, model.x(s, r): 1}
        terms = pair | {model.leader(s if leader in side else r, leader): -1 for leader in self._items}
        apart, tied = cases = derivation.cases(pair, 1)
        if_tied = [(model.fact(("joins", r, s, leader)), 1) for leader in sorted(side)]
        if_tied += [(model.fact(("led", r), other_way=True), 1), (tied, len(side) - 1)]
        first = derivation.conclude("edge", terms, 1, [(apart, 1)])
        second = derivation.conclude("edge", terms, 1, if_tied)
        return derivation.join("edge", cases, first, second)


def _with_smaller_sides(edges: list[list[int]], size: int) -> list[tuple[int, int, frozenset[int]]]:
    """Return each edge with the items on the side of its first end, which is the smaller one.

    The items of the forest's other trees count as being on the side of this tree's root.
    """
    neighbours = defaultdict(set)
    for r, s in edges:
        neighbours[r].add(s)
        neighbours[s].add(r)
    below = {item: {item} for item in neighbours}
    found = []
    leaves = [item for item in neighbours if len(neighbours[item]) == 1]
    while leaves:
        child = leaves.pop()
        if not neighbours[child]:
            continue  # it is a root
        parent = neighbours[child].pop()
        neighbours[parent].remove(child)
        below[parent] |= below[child]
        if len(neighbours[parent]) == 1:
            leaves.append(parent)
        side = frozenset(below[child])
        found.append((child, parent, side) if 2 * len(side) <= size else (parent, child, frozenset(range(size)) - side))
    return found
