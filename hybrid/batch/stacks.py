"""Problems of one size and with the same rules, whose costs are made a few at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...problem.constraints import Constraint
from ...problem.costs import PairCosts
from ...problem.instance import SUM_TOLERANCE, Instance
from ...problem.items import item_names
from ...problem.objective import Objective
from ...problem.problem import Problem
from ...problem.profile import Profile
from ...runtime.errors import InputError
from .kernels import count_pairs

_ENTRIES_CHECKED = 1_000_000  # at a time


class Stack(ABC):
    """`shape` is one of the problems; only its items and constraints count."""

    shape: Problem

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def problem(self, at: int) -> Problem: ...

    @property
    def entries(self) -> int:
        """About how many numbers one problem takes while its costs are made."""
        return self.shape.size**2

    def costs(self) -> tuple[np.ndarray, np.ndarray]:
        """New arrays [problem, r, s], for going before and for ties."""
        costs = [self.problem(at).costs for at in range(len(self))]
        return np.stack([np.divide(*one.fractions[0]) for one in costs]), np.stack([one.tie for one in costs])

    def part(self, first: int, end: int) -> "Stack":
        """It holds no more than it needs, as it may be sent to another process."""
        return Listed([self.problem(at) for at in range(first, end)])


class Listed(Stack):
    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems, self.shape = problems, problems[0]

    def __len__(self) -> int:
        return len(self.problems)

    def problem(self, at: int) -> Problem:
        return self.problems[at]


@dataclass
class Arrayed(Stack):
    """`data` holds `ranks[problem, voter, item]` or `matrices[problem, r, s]`, as `kind` says."""

    data: np.ndarray
    kind: str
    objective: Objective
    shape: Problem

    @classmethod
    def of(cls, given: Any, kind: str, constraints: Any, objective: Objective | PairCosts) -> "Arrayed | None":
        """None if there are no problems."""
        if isinstance(objective, PairCosts):
            raise InputError(f"costs of one's own do not go with {kind}; give them as the instances")
        if not len(data := _array(given, kind)):
            return None
        names = item_names(None, data.shape[2])
        nothing = np.zeros((len(names), len(names)), np.int64)
        blank = Instance(names, nothing, nothing, 1)
        stack = cls(data, kind, objective, Problem.of(blank, constraints(blank), objective.changed(smooth=0)))
        stack._check()
        return stack

    def __len__(self) -> int:
        return len(self.data)

    def problem(self, at: int) -> Problem:
        data = np.asarray(self.data[at], np.float64)
        if self.kind == "matrices":
            instance = Instance.from_matrix(data)
        else:
            voter, item = np.nonzero(~np.isnan(data))
            instance = Instance.from_profile(Profile(self.shape.instance.names, voter, item, data[voter, item]))
        return Problem.of(instance, self.shape.constraints, self.objective)

    @property
    def entries(self) -> int:
        return max(self.shape.size**2, self.data[0].size // 4)

    def costs(self) -> tuple[np.ndarray, np.ndarray]:
        if self.objective.smooth:
            return super().costs()
        data, size = np.ascontiguousarray(self.data, np.float64), self.shape.size
        wins, ties = np.zeros((2, len(data), size, size))
        if self.kind == "matrices":  # as in `Instance.from_matrix`, the upper triangle counts
            wins = np.triu(data, 1) + np.tril(1 - data.swapaxes(1, 2), -1)
        else:
            count_pairs(data, wins, ties)
        return self.objective.stacked_costs(wins, ties)

    def part(self, first: int, end: int) -> "Arrayed":
        return replace(self, data=self.data[first:end])

    def _check(self) -> None:
        """Only a matrix can be wrong. One that is doubtful is left to `Instance`, which says what is wrong with it."""
        step = max(_ENTRIES_CHECKED // self.shape.size**2, 1)
        for first in range(0, len(self) if self.kind == "matrices" else 0, step):
            shares = np.asarray(self.data[first : first + step], np.float64)
            balanced = np.abs(shares + shares.swapaxes(1, 2) - 1) <= SUM_TOLERANCE
            fine = (balanced | (np.eye(self.shape.size, dtype=bool) & (shares == 0))) & (shares >= 0) & (shares <= 1)
            for at in first + np.flatnonzero(~fine.all(axis=(1, 2))):
                naming(at, self.problem, at)


def listed(
    instances: Iterable[tuple[object, Any]],
    constraints: Callable[[Instance], Iterable[Constraint]],
    objective: Objective | PairCosts,
) -> list[tuple[Stack, np.ndarray]]:
    """Sort labelled instances into stacks, each with its problems' indices."""
    groups: dict[object, dict[int, Problem]] = {}
    for index, (label, instance) in enumerate(instances):
        problem = naming(label, lambda one: Problem.of(one, constraints(one), objective), instance)
        key = (problem.instance.names, *map(id, problem.constraints)) if problem.constraints else problem.size
        groups.setdefault(key, {})[index] = problem
    return [(Listed(list(group.values())), np.array(list(group))) for group in groups.values()]


def naming(label: object, make: Callable[[Any], Problem], argument: Any) -> Problem:
    """Make a problem, and say in an error which one it is."""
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
    except (TypeError, ValueError):
        raise InputError(f"{kind} must be an array {axes} of numbers", f"problem {_first_misfit(given)}") from None
    if data.shape[:1] == (0,):
        return data
    if data.ndim != 3 or not data.shape[2] or (kind == "matrices" and data.shape[1] != data.shape[2]):
        raise InputError(f"{kind} must be an array {axes}, but this one's shape is {data.shape[1:]}", "problem 0")
    return np.ma.filled(given.astype(np.float64), np.nan) if np.ma.is_masked(given) else data


def _first_misfit(given: Any) -> int:
    """The first entry that is no array of numbers, or has another shape than those before it."""
    shapes = set()
    for index, entry in enumerate(given if isinstance(given, Iterable) else ()):
        try:
            shapes.add(np.asarray(entry, np.float64).shape)
        except (TypeError, ValueError):
            return index
        if len(shapes) > 1:
            return index
    return 0
