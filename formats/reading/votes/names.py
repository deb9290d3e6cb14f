"""What --alias and --drop make of the items."""

import difflib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....problem.instance import Instance
from ....runtime.errors import InputError, listing
from ....runtime.wording import Worded, option_name, option_with_text
from ..context import Context
from ..patterns import matching
from ..source import folded, tidy


def is_aliased(name: str, context: Context) -> bool:
    return any(tidy(alias).replace(" =", "=").startswith(f"{name}=") for alias in context.alias)


def edited(names: Sequence[str], context: Context) -> tuple[list[str], np.ndarray]:
    """The items that are left, and each former one's index among them; −1 for one that is dropped."""
    new_name = dict(_old_and_new(tidy(alias), names, context) for alias in context.alias)
    for old in new_name:  # a spelling may be given another that has an alias itself
        if new_name.get(new_name[old], old) != old and new_name[old] in new_name:
            new_name[old] = new_name[new_name[old]]
    renamed, dropped = [new_name.get(name, name) for name in names], set[str]()
    for pattern in context.drop:
        if not (found := matching(list(zip(names, renamed, strict=True)), [tidy(pattern)])):
            raise _unknown(option_with_text("drop", pattern), pattern, names, context)
        dropped.update(renamed[at] for at in found)
    if dropped:
        context.notice(f"dropped {listing(sorted(dropped))}")
    index = {name: at for at, name in enumerate(dict.fromkeys(name for name in renamed if name not in dropped))}
    if not index:
        raise context.error(f"{option_name('drop')} leaves no item")
    return list(index), np.array([index.get(name, -1) for name in renamed])


def edited_matrix(instance: Instance, context: Context) -> Instance:
    """For counts or shares, which have no ballots. The counts of one item's spellings add up."""
    if not (context.alias or context.drop):
        return instance
    names, index = edited(instance.names, context)
    kept = np.flatnonzero(index >= 0)
    if instance.vote is None and len(names) < kept.size:
        raise context.error(
            f"{option_name('alias')} cannot join two items of a matrix of shares, as their numbers of votes are unknown"
        )
    wins, ties = np.zeros((2, len(names), len(names)), np.int64)
    for own, given in ((wins, instance.wins), (ties, instance.ties)):
        np.add.at(own, np.ix_(index[kept], index[kept]), given[np.ix_(kept, kept)])
        np.fill_diagonal(own, 0)
    return replace(instance, names=tuple(names), wins=wins, ties=ties)


def _old_and_new(alias: str, names: Sequence[str], context: Context) -> tuple[str, str]:
    """A name may hold the sign itself."""
    spelled = {folded(name): name for name in names} if context.case == "same" else {}
    for at in (at for at, sign in enumerate(alias) if sign == "="):
        old, new = (spelled.get(folded(part), part) for part in (alias[:at].strip(), alias[at + 1 :].strip()))
        if old in names and new:
            if new not in names and (near := difflib.get_close_matches(new, set(names) - {old}, 1, 0.8)):
                context.notice(f"the alias {new!r} is a new item, and not {near[0]!r}")
            return old, new
    raise _unknown(option_with_text("alias", alias), alias.partition("=")[0], names, context)


def _unknown(given: Worded, text: str, names: Sequence[str], context: Context) -> InputError:
    by_folded = {folded(name): name for name in names}
    nearest = difflib.get_close_matches(folded(text.replace("*", "")), by_folded, 3, 0)
    return context.error(f"{given} matches no item; the nearest names are {listing(map(by_folded.get, nearest))}")
