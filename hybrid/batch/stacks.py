"""Problems of one size and with the same rules, whose costs are made a few at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...problem.constraints import Constraint
from ...problem.costs import PairCosts
from ...problem.instance import SUM_TOLERANCE, Instance
from ...problem.items import item_names
from ...problem.large_numbers import refuse_merged
from ...problem.objective import Objective
from ...problem.problem import Problem, names_of
from ...problem.profile import Profile
from ...problem.records import is_built_in
from ...runtime.errors import InputError
from .kernels import count_pairs

MOST_ITEMS = 64  # for the kernels; with more, the engine's overhead no longer counts

_ENTRIES_CHECKED = 1_000_000  # at a time
_PLAIN_COUNT = 2**31  # the largest from which every objective is sure to make exact costs


class Stack(ABC):
    """Problems that differ only in their costs. None of them changes when the caller's data does."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def problem(self, at: int) -> Problem: ...

    @cached_property
    def shape(self) -> Problem:
        """One of the problems; only its items and constraints count."""
        return self.problem(0)

    @property
    def size(self) -> int:
        """The number of items."""
        return self.shape.size

    @property
    def is_constrained(self) -> bool:
        return bool(self.shape.constraints)

    @property
    def entries(self) -> int:
        """About how many numbers one problem takes while its costs are made."""
        return self.size**2

    @property
    def is_fitted(self) -> bool:
        """Whether each problem's costs still need a fit of its own, which takes far longer than a rough order."""
        return False

    def costs(self) -> tuple[np.ndarray, np.ndarray]:
        """New arrays [problem, r, s], for going before and for ties."""
        costs = [self.problem(at).costs for at in range(len(self))]
        return np.stack([np.divide(*one.fractions[0]) for one in costs]), np.stack([one.tie for one in costs])

    def part(self, first: int, end: int) -> Stack:
        """Some of the problems. It holds no more than it needs, as it may be sent to another process."""
        return Listed([self.problem(at) for at in range(first, end)])


class Listed(Stack):
    """Problems that are already made."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems = problems

    def __len__(self) -> int:
        return len(self.problems)

    def problem(self, at: int) -> Problem:
        return self.problems[at]


@dataclass
class Counted(Stack):
    """Small instances, of which a problem is made only when it is needed.

    Attributes
    ----------
    counts
        A copy of their wins and ties, as [problem, 0 or 1, r, s].
    fitted
        For each one the objective, which keeps its fit once that is made. A part shares this array with the whole.
    label
        Of the first one, for an error in the constraints.
    """

    instances: Sequence[Instance]
    counts: np.ndarray
    constraints: tuple[Constraint, ...]
    objective: Objective
    fitted: np.ndarray
    label: object

    def __len__(self) -> int:
        return len(self.instances)

    def problem(self, at: int) -> Problem:
        wins, ties = self.counts[at]
        problem = Problem.of(replace(self.instances[at], wins=wins, ties=ties), self.constraints, self.fitted[at])
        self.fitted[at] = problem.objective
        return problem

    @cached_property
    def shape(self) -> Problem:
        return naming(self.label, self.problem, 0)

    @property
    def size(self) -> int:
        return self.counts.shape[-1]

    @property
    def is_constrained(self) -> bool:
        return bool(self.constraints)

    @property
    def is_fitted(self) -> bool:
        return self.objective.needs_fit

    def costs(self) -> tuple[np.ndarray, np.ndarray]:
        if self.is_fitted:
            return super().costs()
        units = np.array([float(instance.vote or 1) for instance in self.instances])
        in_votes = self.counts / units[:, None, None, None]
        return self.objective.stacked_costs(in_votes[:, 0], in_votes[:, 1])

    def part(self, first: int, end: int) -> Counted:
        some = slice(first, end)
        part = replace(self, instances=self.instances[some], counts=self.counts[some], fitted=self.fitted[some])
        part.shape = self.shape
        return part


@dataclass
class Arrayed(Stack):
    """`data` holds `ranks[problem, voter, item]` or `matrices[problem, r, s]`, as `kind` says."""

    data: np.ndarray
    kind: str
    objective: Objective
    constraints: tuple[Constraint, ...]

    @classmethod
    def of(
        cls, given: Any, kind: str, constraints: tuple[Constraint, ...], objective: Objective | PairCosts
    ) -> Arrayed | None:
        """None if there are no problems."""
        if isinstance(objective, PairCosts):
            raise InputError(f"costs of one's own do not go with {kind}; give them as the instances")
        if not len(data := _array(given, kind)):
            return None
        stack = cls(data, kind, objective, constraints)
        stack._check()
        return stack

    def __len__(self) -> int:
        return len(self.data)

    def instance(self, at: int) -> Instance:
        data = np.asarray(self.data[at], np.float64)
        if self.kind == "matrices":
            return Instance.from_matrix(data)
        voter, item = np.nonzero(~np.isnan(data))
        return Instance.from_profile(Profile(self.shape.instance.names, voter, item, data[voter, item]))

    def problem(self, at: int) -> Problem:
        return Problem.of(self.instance(at), self.constraints, self.objective)

    @cached_property
    def shape(self) -> Problem:
        names = item_names(None, self.data.shape[2])
        nothing = np.zeros((len(names), len(names)), np.int64)
        return Problem.of(Instance(names, nothing, nothing, 1), self.constraints)

    @property
    def is_fitted(self) -> bool:
        return self.objective.needs_fit

    @property
    def entries(self) -> int:
        return max(self.shape.size**2, self.data[0].size // 4)

    def costs(self) -> tuple[np.ndarray, np.ndarray]:
        if self.is_fitted:
            return super().costs()
        data, size = np.ascontiguousarray(self.data, np.float64), self.shape.size
        wins, ties = np.zeros((2, len(data), size, size))
        if self.kind == "matrices":  # as in `Instance.from_matrix`, the upper triangle counts
            wins = np.triu(data, 1) + np.tril(1 - data.swapaxes(1, 2), -1)
        else:
            count_pairs(data, wins, ties)
        return self.objective.stacked_costs(wins, ties)

    def part(self, first: int, end: int) -> Arrayed:
        part = replace(self, data=self.data[first:end])
        part.shape = self.shape
        return part

    def _check(self) -> None:
        """Only a matrix can be wrong. One that is doubtful is left to `Instance`, which says what is wrong with it."""
        step = max(_ENTRIES_CHECKED // self.shape.size**2, 1)
        for first in range(0, len(self) if self.kind == "matrices" else 0, step):
            shares = np.asarray(self.data[first : first + step], np.float64)
            balanced = np.abs(shares + shares.swapaxes(1, 2) - 1) <= SUM_TOLERANCE
            fine = (balanced | (np.eye(self.shape.size, dtype=bool) & (shares == 0))) & (shares >= 0) & (shares <= 1)
            for at in first + np.flatnonzero(~fine.all(axis=(1, 2))):
                naming(at, self.problem, at)


class _Entry(NamedTuple):
    position: int
    label: object
    instance: Any
    constraints: tuple[Constraint, ...]


def listed(
    instances: Iterable[tuple[object, Any]],
    constraints: Callable[[Instance], tuple[Constraint, ...]],
    objective: Objective | PairCosts,
) -> list[tuple[Stack, np.ndarray]]:
    """Sort labelled instances into stacks, each with its problems' indices."""

    def names_and_constraints(instance: Any) -> tuple[tuple[str, ...], tuple[Constraint, ...]]:
        return names_of(instance), constraints(instance)

    numbers: dict[tuple[object, ...], int] = {}  # of the different lists of constraints
    alike: dict[object, list[_Entry]] = {}
    latest: tuple[Constraint, ...] | None = None
    for position, (label, instance) in enumerate(instances):
        names, own = naming(label, names_and_constraints, instance)
        if own is not latest:  # most batches have the same ones throughout
            latest = own
            number = numbers.setdefault(tuple(map(_identity, own)), len(numbers))
            names_matter = not all(constraint.shape_only for constraint in own)
        key = names if names_matter else len(names), _has_counts(instance), number
        alike.setdefault(key, []).append(_Entry(position, label, instance, own))
    goal = _snapshot(objective)
    return [(_stack_of(entries, goal), np.array([one.position for one in entries])) for entries in alike.values()]


def _identity(constraint: Constraint) -> object:
    """What two constraints share only if they mean the same. A user's class need not compare all its fields."""
    return constraint if is_built_in(constraint) else id(constraint)


def _has_counts(instance: Instance | PairCosts) -> bool:
    """Whether a vote is a whole number of the units in which it counts."""
    return isinstance(instance, Instance) and instance.vote is not None and instance.vote.denominator == 1


def _stack_of(entries: list[_Entry], objective: Objective | PairCosts) -> Stack:
    _, label, first, constraints = entries[0]
    if _has_counts(first) and first.size <= MOST_ITEMS and isinstance(objective, Objective):
        instances = [entry.instance for entry in entries]
        counts = np.array([(instance.wins, instance.ties) for instance in instances], np.int64)
        if max(counts.max(), *(instance.vote for instance in instances)) <= _PLAIN_COUNT:
            return Counted(instances, counts, constraints, objective, np.full(len(instances), objective), label)

    def problem_of(instance: Instance | PairCosts) -> Problem:
        return Problem.of(_snapshot(instance), constraints, objective)

    return Listed([naming(entry.label, problem_of, entry.instance) for entry in entries])


def _snapshot(given: Any) -> Any:
    """Copy bare costs, whose arrays may be the caller's. Those made from an instance are new in any case."""
    return given.restricted(np.arange(given.size)) if isinstance(given, PairCosts) else given


def naming[Made](label: object, make: Callable[[Any], Made], argument: Any) -> Made:
    """Make a problem or a part of one, and say in an error which problem it is."""
    try:
        return make(argument)
    except InputError as error:
        error.source = f"problem {label!r}" if isinstance(label, str) else f"problem {label}"
        raise


def _array(given: Any, kind: str) -> np.ndarray:
    axes = "[problem, voter, item]" if kind == "ranks" else "[problem, r, s]"
    try:
        data = np.asarray(given)
        data = data if data.dtype.kind in "iuf" else data.astype(np.float64)
    except TypeError, ValueError:
        raise InputError(f"{kind} must be an array {axes} of numbers", f"problem {_first_misfit(given)}") from None
    if data.shape[:1] == (0,):
        return data
    if data.ndim != 3 or not data.shape[2] or (kind == "matrices" and data.shape[1] != data.shape[2]):
        raise InputError(f"{kind} must be an array {axes}, but this one's shape is {data.shape[1:]}", "problem 0")
    refuse_merged(given, data, f"the {kind}")
    return _own_copy(np.ma.filled(given.astype(np.float64), np.nan) if np.ma.is_masked(given) else data)


def _own_copy(data: np.ndarray) -> np.ndarray:
    """A copy that the caller cannot refill. Ranks are mostly small whole numbers, which fit into less memory."""
    for narrow in (np.int8, np.float32):
        with np.errstate(all="ignore"):
            if _is_same(data[:1], data[:1].astype(narrow)) and _is_same(data, copy := data.astype(narrow)):
                return copy
    return data.copy()


def _is_same(data: np.ndarray, copy: np.ndarray) -> bool:
    step = max(_ENTRIES_CHECKED // max(data[0].size, 1), 1)
    parts = (slice(first, first + step) for first in range(0, len(data), step))
    exact = data.dtype.kind == "f" or copy.dtype.kind == "i"  # comparing a huge whole number with a float rounds it
    return exact and all(
        ((data[part] == copy[part]) | (data[part] != data[part]) & (copy[part] != copy[part])).all() for part in parts
    )


def _first_misfit(given: Any) -> int:
    """The first entry that is no array of numbers, or has another shape than those before it."""
    shapes = set()
    for index, entry in enumerate(given if isinstance(given, Iterable) else ()):
        try:
            shapes.add(np.asarray(entry, np.float64).shape)
        except TypeError, ValueError:
            return index
        if len(shapes) > 1:
            return index
    return 0
