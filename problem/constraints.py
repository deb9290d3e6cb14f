"""Constraints on the shape of an order and on single pairs.

A constraint says in `restrict` what it means to the solvers. It says it again in `violation`, in code that
shares nothing with them, and every returned order is checked by that.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..runtime.errors import InputError, whole_number
from ..runtime.wording import Worded, python_text
from .items import find_items
from .order import BucketOrder
from .rules import BEFORE, TIE, Rules


class Constraint(ABC):
    """A requirement on the order. Subclasses are frozen dataclasses.

    A subclass of one's own can be solved under, but gets no certificate, as the checker cannot know what it means. A
    stored result keeps its name and fields, but not its code. So once loaded, it can be shown but not used.

    Attributes
    ----------
    shape_only
        Whether it concerns only the number and the sizes of the buckets, and no particular items.
    flag
        The command's flag for it, if it has one. `str` then gives that with its values, and otherwise a description.
    """

    shape_only: ClassVar[bool] = False
    flag: ClassVar[str | None] = None

    @property
    def flag_values(self) -> tuple[str, ...]:
        """The words that follow its `flag`."""
        return ()

    @property
    def in_python(self) -> str:
        """The call that makes it. By default, its arguments are the `flag_values`."""
        return f"{type(self).__name__}({', '.join(self.flag_values)})"

    @property
    def in_messages(self) -> str:
        """How an error names it: as its flag in the command, and as its call in Python."""
        return str(Worded(str(self), self.in_python)) if self.flag else str(self)

    @property
    def in_words(self) -> str:
        """What it asks for, for a reader who knows neither the command nor Python. A kind with a flag overrides it."""
        return str(self)

    def __str__(self) -> str:
        return " ".join([self.flag, *self.flag_values]) if self.flag else repr(self)

    @abstractmethod
    def restrict(self, rules: Rules) -> None:
        """Add this requirement to what the solvers read.

        Parameters
        ----------
        rules
            The problem's rules, which are changed.

        Raises
        ------
        InputError
            If the requirement does not fit the items.
        """

    @abstractmethod
    def violation(self, order: BucketOrder) -> str | None:
        """Check an order against this requirement.

        Parameters
        ----------
        order
            An order of all items.

        Returns
        -------
        str or None
            How the order breaks it, or None if it does not.
        """


type Constraints = Constraint | Iterable[Constraints]  # one, or lists of them nested to any depth


def named_as(kind: type[Constraint]) -> Worded:
    """Name a kind of constraint in a message, by its flag or by its class."""
    return Worded(kind.flag or kind.__name__, kind.__name__)


class NamesTwoItems(Constraint):
    """Gives the forms of a constraint whose two arguments are items."""

    first: str | int
    second: str | int

    @property
    def flag_values(self) -> tuple[str, ...]:
        return str(self.first), str(self.second)

    @property
    def in_python(self) -> str:
        return f"{type(self).__name__}({', '.join(map(python_text, self.flag_values))})"

    def __str__(self) -> str:
        return f"{self.flag} {self.first!r} {self.second!r}"


def items_in(constraint: Constraint, mentions: Iterable[object], names: Sequence[str]) -> list[int]:
    """The indices of items that a constraint mentions."""
    try:
        return find_items(mentions, names)
    except InputError as error:
        raise InputError(f"{constraint.in_messages}: {error}") from None


@dataclass(frozen=True)
class Buckets(Constraint):
    """Exactly `low` buckets, or from `low` to `high`.

    Attributes
    ----------
    low, high
        The fewest and the most buckets.

    Raises
    ------
    InputError
        Unless they are whole numbers with 1 ≤ low ≤ high.
    """

    low: int
    high: int | None = None
    shape_only = True
    flag = "--buckets"

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", whole_number(self.low, 1, f"the number of buckets ({named_as(Buckets)})"))
        high = self.low if self.high is None else self.high
        object.__setattr__(self, "high", whole_number(high, self.low, f"the end of the range ({named_as(Buckets)})"))

    def restrict(self, rules: Rules) -> None:
        if self.low > rules.size:
            raise InputError(f"{self.in_messages} cannot be filled with {rules.size} items")
        rules.limit_buckets(self.low, self.high or self.low)

    def violation(self, order: BucketOrder) -> str | None:
        return None if self.low <= len(order) <= (self.high or self.low) else f"it has {len(order)} buckets"

    @property
    def flag_values(self) -> tuple[str, ...]:
        return (":".join(self._ends),)

    @property
    def in_python(self) -> str:
        return f"Buckets({', '.join(self._ends)})"

    @property
    def in_words(self) -> str:
        tiers = f"{self.high} tier{'s' * (self.high != 1)}"
        if self.low == self.high:
            return f"exactly {tiers}"
        return f"at most {tiers}" if self.low == 1 else f"{self.low} to {tiers}"

    @property
    def _ends(self) -> list[str]:
        return [str(self.low)] if self.high == self.low else [str(self.low), str(self.high)]


@dataclass(frozen=True)
class Sizes(Constraint):
    """Buckets of the given sizes.

    Attributes
    ----------
    sizes
        First to last. They must add up to the number of items.

    Raises
    ------
    InputError
        Unless they are whole numbers from 1.
    """

    sizes: tuple[int, ...]
    shape_only = True
    flag = "--sizes"

    def __post_init__(self) -> None:
        if not hasattr(self.sizes, "__iter__"):
            raise InputError(f"the bucket sizes must be a list, not {self.sizes!r}")
        object.__setattr__(
            self, "sizes", tuple(whole_number(size, 1, f"a size ({named_as(Sizes)})") for size in self.sizes)
        )

    def restrict(self, rules: Rules) -> None:
        if sum(self.sizes) != rules.size:
            raise InputError(f"{self.in_messages} adds up to {sum(self.sizes)}, but there are {rules.size} items")
        rules.limit_buckets(len(self.sizes), len(self.sizes))
        if len(self.sizes) == rules.size:
            return  # which says it all: no ties
        rules.stated_sizes = list(self.sizes)
        everyone = range(rules.size)
        for level, size in enumerate(self.sizes):
            rules.limit_count(everyone, "bucket", level if len(set(self.sizes)) > 1 else None, size, size)
        rules.limit_count(everyone, "tail", None, self.sizes[-1], self.sizes[-1])

    def violation(self, order: BucketOrder) -> str | None:
        sizes = tuple(map(len, order.buckets))
        return None if sizes == self.sizes else f"its bucket sizes are {','.join(map(str, sizes))}"

    @property
    def flag_values(self) -> tuple[str, ...]:
        return (",".join(map(str, self.sizes)),)

    @property
    def in_python(self) -> str:
        return f"Sizes({list(self.sizes)})"

    @property
    def in_words(self) -> str:
        return f"tiers of the sizes {', '.join(map(str, self.sizes))}"


@dataclass(frozen=True)
class EqualSizes(Constraint):
    """Buckets of one size.

    Attributes
    ----------
    size
        The items in each bucket. It must divide the number of items.

    Raises
    ------
    InputError
        Unless it is a whole number from 1.
    """

    size: int
    shape_only = True
    flag = "--equal-sizes"

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", whole_number(self.size, 1, f"the bucket size ({named_as(EqualSizes)})"))

    def restrict(self, rules: Rules) -> None:
        if rules.size % self.size:
            raise InputError(f"{self.in_messages} does not divide the {rules.size} items")
        Sizes((self.size,) * (rules.size // self.size)).restrict(rules)

    def violation(self, order: BucketOrder) -> str | None:
        wrong = [(number, len(bucket)) for number, bucket in enumerate(order.buckets, 1) if len(bucket) != self.size]
        return "bucket {} holds {} items".format(*wrong[0]) if wrong else None

    @property
    def flag_values(self) -> tuple[str, ...]:
        return (str(self.size),)

    @property
    def in_words(self) -> str:
        return f"tiers of size {self.size}"


@dataclass(frozen=True)
class Top(Constraint):
    """The best `k` items are ranked, and all others share the last bucket.

    Attributes
    ----------
    k
        Fewer than there are items. The top items may tie with each other.

    Raises
    ------
    InputError
        Unless it is a whole number from 1.
    """

    k: int
    shape_only = True
    flag = "--top"

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", whole_number(self.k, 1, f"the number of top items ({named_as(Top)})"))

    def restrict(self, rules: Rules) -> None:
        if self.k >= rules.size:
            raise InputError(f"{self.in_messages} leaves none of the {rules.size} items for the tail")
        rules.limit_count(range(rules.size), "tail", None, rules.size - self.k, rules.size - self.k)

    def violation(self, order: BucketOrder) -> str | None:
        ahead = len(order.names) - len(order.buckets[-1])
        return None if ahead == self.k else f"{ahead} items are ahead of its last bucket"

    @property
    def flag_values(self) -> tuple[str, ...]:
        return (str(self.k),)

    @property
    def in_words(self) -> str:
        return f"a top {self.k}, with all others tied last"


@dataclass(frozen=True)
class Strict(Constraint):
    """No ties."""

    shape_only = True
    flag = "--strict"

    def restrict(self, rules: Rules) -> None:
        rules.limit_buckets(rules.size, rules.size)

    def violation(self, order: BucketOrder) -> str | None:
        tied = [bucket for bucket in order.named_buckets if len(bucket) > 1]
        return f"it ties {tied[0][0]!r} with {tied[0][1]!r}" if tied else None

    @property
    def in_words(self) -> str:
        return "no ties"


@dataclass(frozen=True)
class _Pair(NamesTwoItems):
    first: str | int
    second: str | int
    state: ClassVar[int]

    def __post_init__(self) -> None:
        object.__setattr__(self, "first", str(self.first))
        object.__setattr__(self, "second", str(self.second))

    def restrict(self, rules: Rules) -> None:
        first, second = items_in(self, (self.first, self.second), rules.names)
        if first == second:
            raise InputError(f"{self.in_messages} names one item twice")
        rules.limit_states(first, second, self.state)

    def violation(self, order: BucketOrder) -> str | None:
        first, second = (order.bucket_of[item] + 1 for item in find_items((self.first, self.second), order.names))
        if first < second if self.state == BEFORE else first == second:
            return None
        return f"{self.first!r} is in bucket {first} and {self.second!r} in bucket {second}"

    @property
    def in_words(self) -> str:
        return f"{self.first!r} {'ahead of' if self.state == BEFORE else 'tied with'} {self.second!r}"


@dataclass(frozen=True)
class Before(_Pair):
    """One item is strictly ahead of another.

    Attributes
    ----------
    first, second
        The item ahead and the one behind, each by name or by number from 1.
    """

    state = BEFORE
    flag = "--before"


@dataclass(frozen=True)
class Tied(_Pair):
    """Two items share a bucket.

    Attributes
    ----------
    first, second
        Each by name or by number from 1.
    """

    state = TIE
    flag = "--tied"
