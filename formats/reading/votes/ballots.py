"""The last step of every layout that has voters: check the entries, and count them into an instance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....problem.instance import Instance, Origin
from ....problem.items import MAX_ITEMS
from ....problem.profile import Profile
from ....problem.weights import whole_weights
from ....runtime.errors import InputError, listing
from ....runtime.wording import option
from ..context import Context
from ..questions import Choice
from ..source import folded
from .names import edited, edited_matrix, is_aliased
from .near_names import notice_near_names

LONG_LINE = 500  # characters; a file of shorter rankings is too large before it has too many pairs
_MOST_COMPARISONS = 10**11
_LONG_COUNT = 10**6  # entries, from which counting is worth reporting


class Entries(NamedTuple):
    """Parallel arrays: a voter gave an item a rank, on a line of the source."""

    voter: np.ndarray
    item: np.ndarray
    rank: np.ndarray
    line: np.ndarray

    def only(self, kept: np.ndarray) -> Entries:
        return Entries(*(array[kept] for array in self))


class Ballots(NamedTuple):
    """What a table holds, before it is counted.

    Attributes
    ----------
    rows
        For each entry, the table's row.
    are_declared
        Whether the names are items of every group of rows, even of one that ranks them nowhere.
    """

    names: Sequence[str]
    entries: Entries
    weights: Sequence[Any] | None
    rows: np.ndarray
    are_declared: bool = False

    def only(self, kept: np.ndarray) -> Ballots:
        """Some of the entries, with their voters and items numbered anew."""
        entries, names = self.entries.only(kept), self.names
        voters, voter = np.unique(entries.voter, return_inverse=True)
        if not self.are_declared:
            items, item = np.unique(entries.item, return_inverse=True)
            entries, names = entries._replace(item=item), [names[one] for one in items.tolist()]
        weights = None if self.weights is None else [self.weights[one] for one in voters.tolist()]
        return Ballots(names, entries._replace(voter=voter), weights, self.rows[kept], self.are_declared)


Rankings = Sequence[tuple[int, list[list[str]]]]  # each with its line, and its buckets of names


def count_rankings(rankings: Rankings, weights: Sequence[Any] | None, context: Context) -> Instance:
    return count_entries(*entries_of(rankings, context), weights, context)


def entries_of(rankings: Rankings, context: Context) -> tuple[list[str], Entries]:
    """The items' names too. Those given with --missing are left out."""
    missing = missing_marks(context)
    places = [
        (voter, name, rank, line)
        for voter, (line, buckets) in enumerate(rankings)
        for rank, bucket in enumerate(buckets)
        for name in bucket
        if not missing or name.casefold() not in missing
    ]
    if not places:
        raise context.error("there are no rankings")
    voter, mentions, rank, line = zip(*places, strict=True)
    names, item = number_items(mentions, line, context)
    return names, Entries(np.array(voter), item, np.array(rank), np.array(line))


def missing_marks(context: Context) -> set[str]:
    """The texts given with --missing, to be compared with a name's `casefold()`."""
    return {mark.strip().casefold() for mark in context.missing}


def number_items(mentions: Sequence[str], lines: Sequence[int], context: Context) -> tuple[list[str], np.ndarray]:
    """The distinct names, and each mention's index among them. Names that differ only in case need --case."""
    names = list(dict.fromkeys(mentions))
    first_spelling: dict[str, str] = {}
    for name in names:
        other = first_spelling.setdefault(folded(name), name)
        if other != name and context.case is None and not (is_aliased(name, context) or is_aliased(other, context)):
            raise context.question(
                f"{_differs(name, other, lines[mentions.index(other)], context)}; "
                f"correct it, or settle it with {option('case')}",
                [{"case": "same"}, {"case": "distinct"}],
                lines[mentions.index(name)],
            )
    spelling = {name: first_spelling[folded(name)] if context.case == "same" else name for name in names}
    names = list(dict.fromkeys(spelling.values()))
    if all(name.isdecimal() for name in names):
        names.sort(key=lambda name: (len(name), name))
    position = {name: index for index, name in enumerate(names)}
    index = {mention: position[name] for mention, name in spelling.items()}
    return names, np.fromiter(map(index.__getitem__, mentions), np.int64, len(mentions))


def check_declared(names: Sequence[str], lines: Sequence[int], context: Context) -> None:
    """Check names that are each given once, as in a header."""
    seen: dict[str, tuple[str, int]] = {}
    exact: set[str] = set()
    for name, line in zip(names, lines, strict=True):
        if not name:
            raise context.error("an item has no name", line)
        other, other_line = seen.setdefault(folded(name), (name, line))
        if name in exact:
            raise context.error(f"the item {name!r} is named twice, first on {context.line_in_words(other_line)}", line)
        if other != name and not (is_aliased(name, context) or is_aliased(other, context)):
            context.notice(
                f"{_differs(name, other, other_line, context)}; they count as two",
                line,
            )
        exact.add(name)


def _differs(name: str, other: str, line: int, context: Context) -> str:
    return f"{name!r} differs only in case or form from {other!r} on {context.line_in_words(line)}"


def check_count(count: int, context: Context, line: int | None = None) -> None:
    if count > MAX_ITEMS:
        raise context.error(f"{count:,} items are more than the limit of {MAX_ITEMS:,}", line)


def check_pairs(lengths: Sequence[int] | np.ndarray, context: Context) -> None:
    """Refuse ballots of these lengths if counting them would take too long."""
    if np.square(np.asarray(lengths, np.float64)).sum() > _MOST_COMPARISONS:
        raise context.error(
            f"the voters compare more than the limit of {_MOST_COMPARISONS:,} pairs; use {option('most_rated', 'N')}"
        )


def count_entries(names: Sequence[str], entries: Entries, weights: Sequence[Any] | None, context: Context) -> Instance:
    """Drop blank ballots, settle repeats, keep the most rated items if asked, and count the pairs."""
    names, entries, _ = with_edits(names, entries, context)
    _check_limits(names, entries, context)
    entries, weights = _keep_ballots(np.bincount(entries.voter, minlength=_length(weights)) > 0, entries, weights)
    return _count(names, entries, weights, context)


def count_with_blanks(names: Sequence[str], entries: Entries, weights: Sequence[Any], context: Context) -> Instance:
    """As `count_entries`, for the formats in which a blank ballot is a voter."""
    names, entries, _ = with_edits(names, entries, context)
    _check_limits(names, entries, context)
    return _count(names, entries, weights, context)


def with_edits(names: Sequence[str], entries: Entries, context: Context) -> tuple[Sequence[str], Entries, Any]:
    """Apply --alias and --drop. The last result picks the entries that are left."""
    if not (context.alias or context.drop):
        return names, entries, slice(None)
    names, index = edited(names, context)
    kept = index[entries.item] >= 0
    return names, entries._replace(item=index[entries.item]).only(kept), kept


def how_many_ballots(ballots: Sequence[int] | np.ndarray, weights: Sequence[Any] | None) -> str:
    """Such as "3 ballots", for distinct indices. Whole weights count as that many ballots."""
    count = len(ballots)
    if weights is not None and (whole := whole_weights(weights)).vote == 1:
        count = int(whole.units[ballots].sum())
    return f"{count:,} ballot{'s' * (count != 1)}"


def described(
    instance: Instance,
    layout: str,
    direction: str,
    context: Context,
    columns: Sequence[tuple[str, str]] = (),
    voter_names: Sequence[str] = (),
    options: Choice | None = None,
) -> Instance:
    """The instance, with how it was read."""
    if instance.votes is None:
        instance = edited_matrix(instance, context)
    if context.unranked_last:
        direction += ", unranked items last"
    notices = (*context.notices, *instance.origin.notices)
    keywords = {name: value for name, value in (options or {}).items() if value}
    keywords |= {name: value for name, value in context.given.items() if name not in keywords}
    stated = tuple((name, one if isinstance(one, str | int) else tuple(one)) for name, one in keywords.items())
    origin = Origin(context.source, layout, direction, notices, tuple(columns), tuple(voter_names), stated)
    return replace(instance, origin=origin)


def _length(weights: Sequence[Any] | None) -> int:
    return 0 if weights is None else len(weights)


def _check_limits(names: Sequence[str], entries: Entries, context: Context) -> None:
    """Nothing here sorts the entries, so that oversize input is refused at once."""
    if not entries.item.size:
        raise context.error("there are no rankings")
    voter, size = entries.voter, len(names)
    if context.most_rated and context.most_rated < size:
        voter = voter[_most_rated(names, entries, context.most_rated)[0][entries.item]]
        size = context.most_rated
    if size > MAX_ITEMS:
        raise context.error(f"{size:,} items are more than the limit of {MAX_ITEMS:,}; use {option('most_rated', 'N')}")
    check_pairs(np.bincount(voter), context)


def _most_rated(names: Sequence[str], entries: Entries, most: int) -> tuple[np.ndarray, str]:
    """Mark the items with the most entries, and say what the cut does to a tie. Names decide, and no row's place."""
    counts, kept = np.bincount(entries.item, minlength=len(names)), np.zeros(len(names), bool)
    least = np.sort(counts)[-most]
    tied = sorted(
        np.flatnonzero(counts == least).tolist(),
        key=lambda item: (len(names[item]) * names[item].isdecimal(), names[item]),
    )
    room = most - int((counts > least).sum())
    kept[counts > least] = kept[tied[:room]] = True
    taken, left = (listing((names[item] for item in part), 5) for part in (tied[:room], tied[room:]))
    return kept, f"; the cut falls inside a tie at {least} entries, and by name takes {taken} but not {left}" * bool(
        left
    )


def _keep_ballots(
    kept: np.ndarray, entries: Entries, weights: Sequence[Any] | None
) -> tuple[Entries, Sequence[Any] | None]:
    """Number the marked ballots anew. The others must have no entries."""
    if weights is not None and len(weights) < kept.size:
        raise InputError(f"{len(weights)} weights were given for {kept.size} rankings")
    if kept.all():
        return entries, weights
    if weights is not None:
        weights = [weights[ballot] for ballot in np.flatnonzero(kept).tolist()]
    return entries._replace(voter=(np.cumsum(kept) - 1)[entries.voter]), weights


def _count(names: Sequence[str], entries: Entries, weights: Sequence[Any] | None, context: Context) -> Instance:
    if entries.item.size >= _LONG_COUNT:
        context.report("counting the pairs")
    if _has_repeats(len(names), entries):
        entries, weights = _settle_repeats(names, entries, weights, context)
    if context.most_rated and context.most_rated < len(names):
        kept, on_the_tie = _most_rated(names, entries, context.most_rated)
        context.notice(f"kept the {context.most_rated} most rated of {len(names)} items{on_the_tie}")
        names, entries = [names[item] for item in np.flatnonzero(kept).tolist()], entries.only(kept[entries.item])
        entries = entries._replace(item=(np.cumsum(kept) - 1)[entries.item])
    if (unranked := np.flatnonzero(np.bincount(entries.item, minlength=len(names)) == 0)).size:
        context.notice(f"nobody ranked {listing(names[item] for item in unranked.tolist())}")
    notice_near_names(names, entries.voter, entries.item, context)
    profile = Profile(tuple(names), entries.voter, entries.item, entries.rank, weights)
    return Instance.from_profile(profile, context.unranked_last)


def _keys(size: int, entries: Entries) -> np.ndarray:
    """One number for each pair of a voter and an item."""
    keys = entries.voter.astype(np.int64)
    keys *= size
    keys += entries.item
    return keys


def _has_repeats(size: int, entries: Entries) -> bool:
    keys = _keys(size, entries)
    keys.sort()
    return bool((keys[1:] == keys[:-1]).any())


def _settle_repeats(
    names: Sequence[str], entries: Entries, weights: Sequence[Any] | None, context: Context
) -> tuple[Entries, Sequence[Any] | None]:
    """Apply --repeats to the ballots that hold an item twice, or ask for it."""
    keys = _keys(len(names), entries)
    order = np.lexsort((entries.rank, keys)) if context.repeats == "first" else np.argsort(keys, kind="stable")
    twice = np.flatnonzero(np.diff(keys[order]) == 0)
    earlier, later = order[twice], order[twice + 1]
    if context.repeats is None:
        at = entries.line[later].argmin()
        first, second = int(entries.line[earlier[at]]), int(entries.line[later[at]])
        also = "" if first == second else f", first on {context.line_in_words(first)}"
        cause = f"the item {names[entries.item[later[at]]]!r} is repeated in one ranking{also}"
        raise context.question(cause, [{"repeats": "first"}, {"repeats": "skip"}], second)
    touched = np.unique(entries.voter[later])
    if context.repeats == "first":
        context.notice(f"kept the best place of a repeated item on {how_many_ballots(touched, weights)}")
        return Entries(*(np.delete(array, later) for array in entries)), weights
    context.notice(f"skipped {how_many_ballots(touched, weights)} with a repeated item")
    kept = np.ones(max(int(entries.voter.max()) + 1, _length(weights)), bool)
    kept[touched] = False
    if not kept[entries.voter].any():
        raise context.error(f"every ranking repeats an item, so {option('repeats', 'skip')} leaves none")
    return _keep_ballots(kept, entries.only(kept[entries.voter]), weights)
