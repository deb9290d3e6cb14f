"""What the readers of election formats share: collecting numbered ballots, and naming their items."""

from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from ....runtime.errors import listing
from ..context import Context
from .ballots import Entries, check_declared, how_many_ballots, missing_marks

_REPORT_EVERY = 100_000  # ballots


class BallotBox:
    """Ballots of item indices, added one at a time."""

    def __init__(self, context: Context) -> None:
        self.weights: list[int | str] = []
        self._context = context
        self._items, self._ranks, self._lengths, self._lines = (array("i") for _ in range(4))

    def add(self, buckets: Iterable[Sequence[int]], weight: int | str, line: int) -> None:
        before = len(self._items)
        for rank, bucket in enumerate(buckets):
            for item in bucket:
                self._items.append(item)
                self._ranks.append(rank)
        self._lengths.append(len(self._items) - before)
        self._lines.append(line)
        self.weights.append(weight)
        if len(self.weights) % _REPORT_EVERY == 0:
            self._context.report(f"read {len(self.weights):,} ballots")

    def entries(self) -> Entries:
        voter = np.repeat(np.arange(len(self.weights), dtype=np.int32), np.asarray(self._lengths))
        return Entries(voter, np.asarray(self._items), np.asarray(self._ranks), np.asarray(self._lines)[voter])

    def notice_blanks(self, entries: Entries, fate: str = "left out {} with no item") -> None:
        """Say how many ballots have none of these entries."""
        if (blank := np.flatnonzero(np.bincount(entries.voter, minlength=len(self.weights)) == 0)).size:
            self._context.notice(fate.format(how_many_ballots(blank, self.weights)))


def without_items(
    names: Sequence[str], entries: Entries, context: Context, withdrawn: Collection[int] = ()
) -> tuple[list[str], Entries]:
    """Strike the withdrawn items, and those given with --missing, from the names and from every ballot."""
    missing = missing_marks(context)
    kept = np.array([name.casefold() not in missing for name in names], bool)
    if withdrawn:
        context.notice(f"left out as withdrawn: {listing(names[item] for item in sorted(withdrawn))}")
        kept[list(withdrawn)] = False
    if not kept.all():
        entries = entries.only(kept[entries.item])
        entries = entries._replace(item=(np.cumsum(kept) - 1)[entries.item])
    return [names[item] for item in np.flatnonzero(kept).tolist()], entries


def distinct_names(declared: Sequence[tuple[int, int, str]], context: Context) -> list[str]:
    """The names of items given as (line, number, name). Those that share a name stay apart by their numbers."""
    times, names = Counter(name for _, _, name in declared), []
    for line, number, name in declared:
        names.append(f"{name} ({number})" if name and times[name] > 1 else name or str(number))
        if name and times[name] > 1:
            context.notice(f"several items are named {name!r}; this one is called {names[-1]!r}", line)
    check_declared(names, [line for line, _, _ in declared], context)
    return names
