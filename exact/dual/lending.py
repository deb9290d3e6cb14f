"""Hand open leaves of a proof to other processes, and take back what has grown from them.

The other process holds a proof of the same problem, with the same roots and no branches. A lent leaf stays in its tree
with its old bound, so a loan that never comes back loses nothing but the work on it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.clock import Clock
from ...runtime.random_numbers import below
from .branches import Node
from .leaves import Outline
from .proof import AT_NODES, DualProof
from .relaxation import Pace
from .state import Lessons, ProofState
from .tree import Tree

_NODES_PER_LEAF = 3  # that a loan's work should allow; more leaves than that would come back untouched


class Loan(NamedTuple):
    """Some open `nodes` of one `part`'s tree, and how to solve them for about so much `work`."""

    part: int
    nodes: list[Node]
    work: float
    pace: Pace
    lessons: Lessons
    seed: int


class Growth(NamedTuple):
    """What became of a loan: the outline below each of its nodes, which is empty if that is untouched."""

    outlines: list[Outline]
    lessons: Lessons
    work: float
    solved_nodes: int


class Lender:
    """Lends the leaves of a proof, in which each open part has begun to branch."""

    def __init__(self, proof: DualProof) -> None:
        self.proof = proof
        self._work = np.zeros(len(proof.trees))  # of the loans that came back, for each part
        self._solved_nodes = np.zeros(len(proof.trees))
        self._turn = 0
        if proof.rule_rows is not None:
            proof.rule_rows.seeks_forests = False

    def roots(self) -> ProofState:
        """Return the state from which another process sets up its proof."""
        return self.proof.state().without_branches()

    def lend(self, work: float, borrowers: int) -> Loan | None:
        """Lend the lowest leaves of the next part that has any, or return None.

        While there are fewer leaves than `borrowers`, a loan is for one batch alone, so that they multiply quickly.
        """
        trees = self.proof.trees
        open_counts = [tree.branches.open_count if tree.branches and tree.can_branch else 0 for tree in trees]
        is_scarce = sum(open_counts) < borrowers
        for step in range(len(trees)):
            part = (self._turn + step) % len(trees)
            tree = trees[part]
            if not open_counts[part]:
                continue
            fair_share = math.ceil(open_counts[part] / borrowers)
            if nodes := tree.lend(min(fair_share, self._leaves_within(work, part))):
                self._turn = part + 1
                seed = below(tree.relaxation.random, 2**53)
                return Loan(part, nodes, 0.0 if is_scarce else work, tree.relaxation.pace, tree.lessons, seed)
        return None

    def take_back(self, loan: Loan, growth: Growth) -> None:
        """Enter a loan's growth into its tree."""
        tree = self.proof.trees[loan.part]
        for node, outline in zip(loan.nodes, growth.outlines, strict=True):
            tree.take_back(node, outline)
        tree.learn(growth.lessons)
        tree.relaxation.work += growth.work
        self._work[loan.part] += growth.work
        self._solved_nodes[loan.part] += growth.solved_nodes

    def write_off(self, loan: Loan) -> None:
        """Open the nodes of a loan that failed."""
        for node in loan.nodes:
            self.proof.trees[loan.part].take_back(node, ())

    def _leaves_within(self, work: float, part: int) -> int:
        """Estimate how many leaves so much work can get on with, from the part's earlier loans."""
        if not self._work[part]:
            return 1
        nodes = work * self._solved_nodes[part] / self._work[part]
        return max(int(nodes / _NODES_PER_LEAF), 1)


def grow(proof: DualProof, loan: Loan, best: np.ndarray, clock: Clock) -> tuple[Growth, Tree]:
    """Branch below a loan's nodes, with the incumbent `best`. Return the growth, and the tree that it came from.

    This leaves the proof as it is, so several threads can share one.
    """
    stems = [Node(node.leaf, node.limits, node.origin) for node in loan.nodes]
    tree = proof.trees[loan.part].offshoot(stems, loan.seed)
    tree.relaxation.pace = loan.pace
    tree.learn(loan.lessons)
    tree.offer(proof.parts.separated(best)[tree.items])
    for _ in tree.branch(clock, math.inf, math.inf, AT_NODES):
        if tree.work >= loan.work:
            break
    assert tree.branches is not None
    outlines = [
        () if stem.leaf is node.leaf and not stem.children else stem.outline()
        for stem, node in zip(tree.branches.stems, loan.nodes, strict=True)
    ]
    return Growth(outlines, tree.lessons, tree.work, tree.solved_nodes), tree
