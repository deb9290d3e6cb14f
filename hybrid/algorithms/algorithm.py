"""What every kind of algorithm offers to a solve and to a study, and the kind that is one of our own heuristics."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...heuristics.catalogue import CATALOGUE, DESCENTS
from ...heuristics.parameters import Parameters
from ...heuristics.search import Search
from ...runtime.errors import InputError
from .calls import as_call


@dataclass(frozen=True)
class Algorithm(ABC):
    """An algorithm under the name that the user knows it by."""

    name: str

    @abstractmethod
    def run(self, search: Search) -> None:
        """Run it, and offer its orders to the search. If it fails, raise InputError with the cause.

        The time that it needs to get ready, and that no user could save, is left out of the search's clock.
        """

    @abstractmethod
    def identity(self) -> str | None:
        """Return a text that changes whenever its runs might. None if that cannot be told."""

    def former_identity(self) -> str | None:
        """Return the one under which logs without traces knew it, if that was enough to tell it from others."""
        return None

    @property
    def usual_evaluations(self) -> int:
        """The budget of a run that is given none."""
        return DESCENTS

    @property
    def tells_its_times(self) -> bool:
        """Whether it says when it finds an order. If not, only the end of its run is known."""
        return True

    def budget_in_words(self, seconds: float | None, evaluations: int | None) -> str:
        """Say what ends its runs under this budget."""
        limits = [] if seconds is None else [f"{seconds:g} s"]
        limits += [] if evaluations is None else [f"{evaluations:,} evaluations"]
        return " or ".join(limits) or "no limit"


@dataclass(frozen=True)
class OwnHeuristic(Algorithm):
    """One of the heuristics in the catalogue, with its parameters."""

    kind: str
    parameters: Parameters

    @classmethod
    def of(cls, name: str, kind: str, settings: dict[str, Any]) -> OwnHeuristic:
        """Check the settings for the heuristic of this kind."""
        defaults = CATALOGUE[kind].defaults
        known = asdict(defaults)
        for setting in settings:
            if setting not in known:
                choice = f"it has {', '.join(known)}" if known else "it has none"
                raise InputError(f"{kind} has no parameter {setting!r}; {choice}")
        try:
            return cls(name, kind, replace(defaults, **settings))
        except InputError as error:
            raise InputError(f"in {name}: {error}") from None

    def run(self, search: Search) -> None:
        CATALOGUE[self.kind].run(search, self.parameters)

    def identity(self) -> str:
        defaults = asdict(CATALOGUE[self.kind].defaults)
        changed = {name: value for name, value in asdict(self.parameters).items() if value != defaults[name]}
        return as_call(self.kind, changed)

    def former_identity(self) -> str:
        return self.identity()

    @property
    def usual_evaluations(self) -> int:
        return CATALOGUE[self.kind].usual_evaluations
