"""Certificates: the dual method's multipliers and branching tree, as a JSON document for the checker."""

import hashlib
import json
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..problem.linear import LinearConstraint
from ..problem.order import BucketOrder
from ..problem.problem import Problem
from ..problem.records import constraint_to_record
from ..runtime.files import AnyPath, replacing
from ..runtime.memory import collector_paused, require_memory
from .certificate_trees import TreeWriter
from .checker import argument
from .checker.document import FORMAT, canonical_text, digest, fingerprint
from .checker.shape import buckets_for_counts, shape_of
from .dual.leaves import Leaf, Outline
from .dual.proof import DualProof
from .dual.relaxation import Multipliers
from .dual.rows.rule_rows import RuleRows

_BYTES_PER_ENTRY = 300  # of the matrix, as the checker's Python objects
_WITHOUT_ROWS: Outline = (Leaf(-math.inf, Multipliers()),)


class Certificate:
    """The proof behind a result. It claims what the checker derives from it, and no more.

    Get one from `solve(..., certificate=True)`, and check it with `verify`.

    Parameters
    ----------
    problem, order
        What the proof is about.
    parts
        Each part's items, with the outline of its tree.
    rule_rows
        The rows of the constraints, if the trees use any.
    without_ties
        Whether the trees are about strict orders alone.
    """

    def __init__(
        self,
        problem: Problem,
        order: BucketOrder,
        parts: list[tuple[np.ndarray, Outline]],
        rule_rows: RuleRows | None = None,
        without_ties: bool = False,
    ) -> None:
        self._problem = problem
        self._order = order
        self._drops_ties = without_ties
        self._parts = parts or [(np.arange(problem.size), _WITHOUT_ROWS)]
        alone = np.setdiff1d(np.arange(problem.size), np.concatenate([items for items, _ in self._parts]))
        self._parts = [*self._parts, *((item, _WITHOUT_ROWS) for item in alone[:, None])]
        self._trees = TreeWriter(problem, rule_rows)

    @classmethod
    def of(cls, problem: Problem, order: BucketOrder, proof: DualProof | None) -> Certificate:
        """Build from the state of the dual method.

        Parameters
        ----------
        problem, order
            What the proof is about.
        proof
            The trees and multipliers; None for the utopian bound alone.

        Returns
        -------
        Certificate
            It is checked when it is first used.
        """
        if proof is None:
            return cls(problem, order, [])
        may_drop_ties = problem.needs_no_ties and not problem.rules.strict  # the proof may have worked on capped costs
        without_ties = may_drop_ties and any(tree.drops_ties for tree in proof.trees)
        return cls(problem, order, [(tree.items, tree.proof()) for tree in proof.trees], proof.rule_rows, without_ties)

    @cached_property
    @collector_paused()
    def _checked(self) -> tuple[dict[str, Any], argument.Verdict]:
        """The document in pieces and without its digest, and what it proves."""
        problem = self._problem
        require_memory(_BYTES_PER_ENTRY * problem.size**2, "the certificate")
        body = self._body()
        verdict = argument.evaluate(problem, body)
        document = {
            "format": FORMAT,
            "version": body["version"],
            "claim": argument.claim_of(verdict),
            "fingerprint": fingerprint(problem),
            "objective": problem.costs.name,
            "constraints": [constraint_to_record(constraint) for constraint in problem.constraints],
        } | body
        if problem.objective is not None and problem.objective.smooth:
            document["strengths"] = list(problem.objective.strengths or ())
        if problem.objective is not None and problem.objective.fit is not None:
            document["chances"] = problem.objective.fit.rounded()
        return document, verdict

    def _body(self) -> dict[str, Any]:
        """The order and the proof, in the lowest version that they need."""
        problem = self._problem
        trees = self._trees
        body = {
            "version": 1,
            "order": self._order.named_buckets,
            "scale": trees.scale,
            "parts": [{"items": items.tolist(), "tree": trees.write(outline, items)} for items, outline in self._parts],
        }
        if trees.has_rule_rows:
            body |= {
                "version": 2,
                "groups": [sorted(group) for group in problem.rules.groups],
                "rows": trees.statements,
            }
        if self._drops_ties or trees.has_squares:
            body |= {"version": 3, "without_ties": self._drops_ties}
        is_linear = any(isinstance(constraint, LinearConstraint) for constraint in problem.constraints)
        if is_linear or buckets_for_counts(problem) > shape_of(problem).fewest:
            body |= {"version": 4, "without_ties": self._drops_ties}
        if trees.needs_version_5:
            body |= {"version": 5, "without_ties": self._drops_ties}
        return body

    @cached_property
    @collector_paused()
    def document(self) -> dict[str, Any]:
        """The certificate as JSON values. They take about ten times the memory of the file that `save` writes."""
        return dict(json.loads("".join(self._text())))

    @property
    def verdict(self) -> argument.Verdict:
        """What the certificate proves."""
        return self._checked[1]

    @collector_paused()
    def save(self, path: AnyPath) -> None:
        """Write the certificate as JSON.

        Parameters
        ----------
        path
            The file, which is replaced atomically, or `-` for standard output.

        Raises
        ------
        InputError
            If it cannot be written.
        MemoryError
            If the free memory does not suffice to check it.
        """
        with replacing(path) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
            file.writelines(self._text())

    def _in_pieces(self) -> dict[str, Any]:
        """The document as the checker takes it, whose leaves are made when they are needed."""
        document, _ = self._checked
        return document | {"digest": digest(document)}

    def _text(self) -> Iterator[str]:
        """Yield the file's text, which is the canonical one with the digest as a last key."""
        document, _ = self._checked
        hashed = hashlib.sha256()
        held_back = ""
        for text in canonical_text(document):
            hashed.update(text.encode())
            yield held_back
            held_back = text
        yield f'{held_back.removesuffix("}")},"digest":"{hashed.hexdigest()}"}}\n'
