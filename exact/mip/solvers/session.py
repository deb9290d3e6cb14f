"""What `embedded` needs of a solver's Python package, and the arrays that pass between them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from .backend import SolverFailure

_HUGE = 1e19


class Columns(NamedTuple):
    """Variables, with their limits and their factors in the objective."""

    low: np.ndarray
    high: np.ndarray
    cost: np.ndarray


class Rows(NamedTuple):
    """Row i has the terms from `start[i]` up to `start[i + 1]`. It is an equation, or one of its limits is infinite."""

    low: np.ndarray
    high: np.ndarray
    start: np.ndarray
    column: np.ndarray
    factor: np.ndarray

    def each(self) -> Iterator[tuple[list[int], list[float], str, float]]:
        """Yield each row's columns, factors, sense (`E`, `L` or `G`) and limit."""
        columns = self.column.tolist()
        factors = self.factor.tolist()
        for (first, end), low, high in zip(pairwise(self.start.tolist()), self.low, self.high, strict=True):
            sense = "E" if low == high else "L" if low == -math.inf else "G"
            yield columns[first:end], factors[first:end], sense, float(high if sense == "L" else low)


@dataclass
class Watch:
    """Passes between a solver's callbacks and the thread that waits for it. Bounds are in the solver's units.

    Attributes
    ----------
    must_stop
        The callbacks ask this.
    values
        The latest solution that has not been taken.
    """

    must_stop: Callable[[], bool]
    bound: float = -math.inf
    root_bound: float = -math.inf
    nodes: int = 0
    values: np.ndarray | None = None

    def note(self, bound: float, nodes: float, is_at_root: bool) -> None:
        """Take in a solver's progress. Before it has a bound, it gives some huge number of either sign."""
        if abs(bound) < _HUGE:
            self.bound = max(self.bound, bound)
            if is_at_root:
                self.root_bound = self.bound
        self.nodes = max(self.nodes, int(nodes))


class Request(NamedTuple):
    """One run.

    Attributes
    ----------
    is_integer
        For each column. In a linear relaxation, none is.
    start
        A value for each column, if there is a start.
    violated_rows
        For a solver that adds rows in its tree: it returns the rows that a point breaks, and that the model lacks.
    """

    is_integer: np.ndarray
    start: np.ndarray | None
    watch: Watch
    violated_rows: Callable[[np.ndarray], Rows] | None


class Ending(NamedTuple):
    """How a run has ended. A search that is `complete` has met its gap. The last bound is noted in the `Watch`."""

    status: Literal["complete", "infeasible", "stopped"]
    values: np.ndarray | None


class Session(ABC):
    """One model in a solver's package. Its methods raise SolverFailure, and `solve` is called on another thread."""

    @abstractmethod
    def set_option(self, name: str, value: object) -> str:
        """Set an option, whose value may be text. Return its name as the solver spells it."""

    @abstractmethod
    def set_constant(self, constant: float) -> None:
        """Set that of the objective."""

    @abstractmethod
    def add_columns(self, columns: Columns) -> None: ...

    @abstractmethod
    def add_rows(self, rows: Rows) -> None: ...

    @abstractmethod
    def solve(self, request: Request) -> Ending:
        """Minimise, and keep the request's watch up to date."""

    def interrupt(self) -> None:  # noqa: B027
        """Stop a running `solve` from another thread, if its callbacks may not be called soon."""

    @abstractmethod
    def close(self) -> None:
        """Free the model, and any licence."""


@contextmanager
def failing_on(*errors: type[Exception]) -> Iterator[None]:
    """Turn a package's errors into SolverFailure. It also serves as a decorator."""
    try:
        yield
    except errors as error:
        raise SolverFailure.of(error) from None


def as_type_of(default: object, value: object) -> object:
    """Convert an option's value, which may be text, to the type of its default. Raise ValueError if it is of none."""
    if isinstance(default, bool):
        truth = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}.get(str(value).lower())
        if truth is None:
            raise ValueError("it must be true or false")
        return truth
    if not isinstance(default, int | float):
        return str(value)
    try:
        number = float(value)  # type: ignore[arg-type]
    except TypeError, ValueError:
        number = math.nan
    if math.isnan(number) or (isinstance(default, int) and not number.is_integer()):
        raise ValueError(f"it must be a {'whole ' * isinstance(default, int)}number")
    return int(number) if isinstance(default, int) else number
