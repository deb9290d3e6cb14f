"""Bucket orders: rankings with ties."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError, listing
from .items import item_lookup, item_names
from .large_numbers import refuse_merged
from .notation import format_buckets, split_buckets


class Ranks(list[int]):
    """A list that holds a rank for each item, as an array would. A plain list is read as a list of buckets."""


class MissingItemsError(InputError):
    """An order leaves items out, and has no other fault. `ranks` has NaN for those."""

    ranks: np.ndarray


@dataclass(frozen=True)
class BucketOrder:
    """An ordered partition of the items, printed as `4 | 1 3 | 2 5`.

    Attributes
    ----------
    bucket_of
        For each item, the index of its bucket; 0 is the best.
    names
        The items' names.

    Examples
    --------
    >>> order = obop.BucketOrder.parse("c | a b", names=["a", "b", "c"])
    >>> order.named_buckets, order.bucket_of
    ([['c'], ['a', 'b']], (1, 1, 0))
    >>> print(obop.BucketOrder.from_ranks([2.5, 1, 2.5]))
    2 | 1 3
    """

    bucket_of: tuple[int, ...]
    names: tuple[str, ...] = field(compare=False)

    @classmethod
    def from_ranks(cls, ranks: ArrayLike, names: Iterable[object] | None = None) -> BucketOrder:
        """Build from one number for each item.

        Parameters
        ----------
        ranks
            Smaller is better, and equal numbers share a bucket.
        names
            By default the numbers from 1.

        Returns
        -------
        BucketOrder

        Raises
        ------
        InputError
            Unless there is one number for each item.
        """
        values = np.asarray(ranks)
        if values.ndim != 1 or values.dtype.kind not in "iuf":
            raise InputError("ranks must be a flat array with one number for each item")
        known = item_names(names, None if names is not None else values.size)
        if values.size != len(known):
            raise InputError(f"{values.size} ranks were given for {len(known)} items")
        _require_all(values.astype(float), known)
        if values.dtype.kind == "f":
            refuse_merged(ranks, values, "the ranks")
        return cls(tuple(np.unique(values, return_inverse=True)[1].tolist()), known)

    @classmethod
    def from_buckets(cls, buckets: Iterable[object], names: Sequence[str]) -> BucketOrder:
        """Build from buckets.

        Parameters
        ----------
        buckets
            Best first. Each is an item or a collection of items, by name or by number from 1.
        names
            The names of all items.

        Returns
        -------
        BucketOrder

        Raises
        ------
        InputError
            If a bucket is empty, or items are unknown, repeated or missing.
        """
        mentions = []
        for position, bucket in enumerate(buckets):
            members = list(bucket) if isinstance(bucket, Iterable) and not isinstance(bucket, str) else [bucket]
            if not members:
                raise InputError(f"bucket {position + 1} of the order is empty")
            mentions += [(str(member), position) for member in members]
        lookup = item_lookup(names)
        numbers = {str(index + 1): index for index in range(len(names))}
        if (texts := {text for text, _ in mentions}) == numbers.keys() and texts != set(names):
            lookup = numbers
        seen = Counter(lookup[text] for text, _ in mentions if text in lookup)
        faults = {
            "unknown": [text for text, _ in mentions if text not in lookup],
            "repeated": [names[item] for item, times in seen.items() if times > 1],
            "missing": [name for item, name in enumerate(names) if item not in seen],
        }
        if not (faults["unknown"] or faults["repeated"]):
            ranks = np.full(len(names), np.nan)
            ranks[[lookup[text] for text, _ in mentions]] = [position for _, position in mentions]
            _require_all(ranks, names)
            return cls(tuple(ranks.astype(int).tolist()), tuple(names))
        found = [f"{kind} items {listing(items)}" for kind, items in faults.items() if items]
        raise InputError("the order has " + "; ".join(found))

    @classmethod
    def parse(cls, text: str, names: Sequence[str] | None = None) -> BucketOrder:
        """Read the notation `4 | 1 3 | 2 5`.

        Parameters
        ----------
        text
            Buckets, best first, of names or numbers from 1. A name may stand in double quotes.
        names
            The names of all items; by default the numbers from 1.

        Returns
        -------
        BucketOrder

        Raises
        ------
        InputError
            If a bucket is empty, or items are unknown, repeated or missing.
        """
        buckets = split_buckets(text, names or ())
        return cls.from_buckets(buckets, names or item_names(None, sum(map(len, buckets))))

    @cached_property
    def buckets(self) -> tuple[tuple[int, ...], ...]:
        """The buckets, best first, as item indices from 0."""
        buckets: list[list[int]] = [[] for _ in range(max(self.bucket_of) + 1)]
        for item, bucket in enumerate(self.bucket_of):
            buckets[bucket].append(item)
        return tuple(map(tuple, buckets))

    @property
    def named_buckets(self) -> list[list[str]]:
        """The buckets, best first, as item names."""
        return [[self.names[item] for item in bucket] for bucket in self.buckets]

    def array(self) -> np.ndarray:
        """`bucket_of` as the kernels take it.

        Returns
        -------
        numpy.ndarray
            Of 64-bit integers.
        """
        return np.array(self.bucket_of, np.int64)

    def matrix(self) -> np.ndarray:
        """The bucket matrix B.

        Returns
        -------
        numpy.ndarray
            1 where the row's item is ahead, 0.5 for a tie, else 0.
        """
        bucket_of = self.array()
        return (np.sign(bucket_of[None, :] - bucket_of[:, None]) + 1) / 2

    def differing_items(self, other: BucketOrder) -> list[str]:
        """A smallest set of items without which the two orders are the same.

        Parameters
        ----------
        other
            An order with the same `names`.

        Returns
        -------
        list of str
            Their names.
        """
        theirs = other.array()
        agreeing = np.zeros(len(other) + 1, np.int64)  # the most items that agree, by the other's last bucket
        chain: dict[int, tuple[int, ...]] = {0: ()}
        for bucket in self.buckets:
            for own, count in sorted(Counter(theirs[list(bucket)].tolist()).items(), reverse=True):
                before = int(agreeing[: own + 1].argmax())
                if agreeing[before] + count > agreeing[own + 1]:
                    agreeing[own + 1] = agreeing[before] + count
                    chain[own + 1] = (*chain[before], *(item for item in bucket if theirs[item] == own))
        kept = set(chain[int(agreeing.argmax())])
        return [name for item, name in enumerate(self.names) if item not in kept]

    def notation(self, collapsed_tail: bool = False) -> str:
        """The order as text.

        Parameters
        ----------
        collapsed_tail
            Set the last bucket off with `||`.

        Returns
        -------
        str
            Text that `parse` reads back.
        """
        return format_buckets(self.named_buckets, collapsed_tail)

    def __len__(self) -> int:
        return len(self.buckets)

    def __str__(self) -> str:
        return self.notation()

    def __repr__(self) -> str:
        return f"BucketOrder({self.notation()!r})"


def _require_all(ranks: np.ndarray, names: Sequence[str]) -> None:
    if missing := np.flatnonzero(np.isnan(ranks)).tolist():
        error = MissingItemsError(f"the order has missing items {listing(names[item] for item in missing)}")
        error.ranks = ranks
        raise error


OrderLike = BucketOrder | str | Sequence[object] | np.ndarray


def holds_ranks(order: object) -> TypeGuard[np.ndarray | Ranks]:
    """Whether an order is given as a rank for each item."""
    return isinstance(order, Ranks) or (isinstance(order, np.ndarray) and order.ndim < 2)


def to_order(order: object, names: Sequence[str]) -> BucketOrder:
    """Accept a BucketOrder, its notation, a list of buckets, or a NumPy array with a rank for each item."""
    if isinstance(order, BucketOrder):
        return BucketOrder.from_buckets(order.named_buckets, names)
    if isinstance(order, str):
        return BucketOrder.parse(order, names)
    if holds_ranks(order):
        return BucketOrder.from_ranks(order, names)
    if isinstance(order, Sequence | np.ndarray):
        return BucketOrder.from_buckets(order, names)
    raise InputError(f"an order is text such as '1 3 | 2', a list of buckets or an array of ranks, not {order!r:.80}")
